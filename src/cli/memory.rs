//! The memory at hand, against what a case needs.

use std::fs;
use std::path::Path;

use crate::case::{Case, InputError, memory_bytes};

/// Refuses a case whose `ranks_here`, out of a process grid, would not fit into this machine.
pub fn check(case: &Case, grid: [usize; 2], ranks_here: usize) -> Result<(), InputError> {
    let per_rank = memory_bytes(case.setup(), grid);
    let per_node = per_rank.saturating_mul(ranks_here as u64);
    let root = Path::new("/");
    for (needed, limit, source) in [
        (per_node, free_memory(root), "is free on this machine"),
        (per_node, control_group_limit(root), "is the limit of this job (its cgroup)"),
        (per_rank, address_space_limit(root), "is the limit of this process (ulimit -v)"),
    ] {
        if let Some(limit) = limit.filter(|&limit| needed > limit) {
            let (needed, limit) = (show(needed), show(limit));
            return Err(case.error_at(
                "domain.cells",
                format!(
                    "the case needs about {needed} of memory here, but {limit} {source}. Use fewer \
                     cells or particles, or ranks on more nodes (plan them with check --ranks)."
                ),
            ));
        }
    }
    Ok(())
}

pub fn show(bytes: u64) -> String {
    match bytes as f64 {
        bytes if bytes < 1e9 => format!("{:.0} MB", bytes / 1e6),
        bytes => format!("{:.1} GB", bytes / 1e9),
    }
}

/// The first word after `label` in a file, as a number; `None` also for "max" and "unlimited".
fn number_in(file: &Path, label: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn free_memory(root: &Path) -> Option<u64> {
    number_in(&root.join("proc/meminfo"), "MemAvailable:").map(|kibibytes| kibibytes << 10)
}

fn address_space_limit(root: &Path) -> Option<u64> {
    number_in(&root.join("proc/self/limits"), "Max address space")
}

/// The tightest limit on this process's control group or any above it, in either cgroup version.
fn control_group_limit(root: &Path) -> Option<u64> {
    let memberships = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (mount, file) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let groups = Path::new(group).ancestors();
        groups.filter_map(|group| number_in(&root.join(mount).join(group).join(file), "")).min()
    };
    memberships.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_of(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        control_group_limit(root.path())
    }

    #[test]
    fn the_tightest_control_group_counts() {
        let unified = [
            ("proc/self/cgroup", "0::/slurm/job/task\n"),
            ("sys/fs/cgroup/slurm/job/task/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job/memory.max", "2000\n"),
            ("sys/fs/cgroup/slurm/memory.max", "9000\n"),
        ];
        assert_eq!(limit_of(&unified), Some(2000));
        assert_eq!(limit_of(&unified[..2]), None);
        let container = [
            ("proc/self/cgroup", "5:cpu,cpuacct:/a\n4:memory:/docker/a\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "3000\n"),
        ];
        assert_eq!(limit_of(&container), Some(3000));
    }
}
