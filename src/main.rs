//! The `phasefsi` command.

fn main() -> std::process::ExitCode {
    phasefsi::command_line()
}
