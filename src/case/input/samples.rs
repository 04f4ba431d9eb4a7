//! What the tests of the parsers share: files saved again, and files damaged.

use crate::geometry::samples::Random;

/// The same text with other encodings, line ends, letter case, spacing, blank rows and titles.
pub fn saved_again(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let texts = [
        text.to_owned(),
        text.replace('\n', "\r"),
        text.replace('\n', "\r\r\n"),
        text.replace('\n', "\n\n"),
        text.replace('\n', " \t\n"),
        text.replace(' ', "\t"),
        text.replace(' ', "   "),
        text.replace(' ', "\u{a0}"),
        text.replace('-', "−"),
        text.to_uppercase(),
        text.to_lowercase(),
        text.trim_end().to_owned(),
        format!("\n\nRun 7, from the cluster\n\n{text}\n\n\u{1a}"),
        windows.clone(),
    ];
    let mut files = Vec::from(texts.map(String::into_bytes));
    files.push(windows.encode_utf16().flat_map(u16::to_le_bytes).collect());
    files.push(windows.encode_utf16().flat_map(u16::to_be_bytes).collect());
    files.push([b"# 5 \xb5m\n", text.as_bytes()].concat());
    files
}

/// One of the files, with up to four stretches cut, doubled, replaced or taken from another.
pub fn damaged(files: &[Vec<u8>], random: &mut Random) -> Vec<u8> {
    const SCRAPS: &[&str] = &[
        "",
        "0",
        "-1",
        "1e308",
        "nan",
        "4294967295",
        "18446744073709551615",
        ".",
        ",",
        ";",
        ":",
        " ",
        "\t",
        "\n",
        "\r",
        "\"",
        "'",
        "#",
        "=",
        "[",
        "]",
        "(",
        "/",
        "\\",
        "é",
        "\u{feff}",
        "\0",
    ];
    let mut bytes = files[random.below(files.len())].clone();
    for _ in 0..=random.below(4) {
        let start = random.below(bytes.len() + 1);
        let longest = [1, 3, 40, bytes.len()][random.below(4)];
        let end = (start + random.below(longest + 1)).min(bytes.len());
        let other = &files[random.below(files.len())];
        let scrap = match random.below(6) {
            0 => bytes[start..end].repeat(2),
            1 => other.iter().skip(random.below(other.len())).take(longest).copied().collect(),
            2 => vec![random.below(256) as u8; end - start],
            _ => SCRAPS[random.below(SCRAPS.len())].into(),
        };
        bytes.splice(start..end, scrap);
    }
    bytes
}
