//! Runs the commands that the manual shows, each page in a folder of its own, and follows its links.
//!
//! - In a `console` block, each `$` line is run, and must print the lines beneath it, in any order.
//!   Times may differ, and `…` stands for any further lines. `$ cat FILE` makes that file.
//! - In an `sh` block, each line that starts with `wavecard` is run, with the simulator in place of
//!   a real port.
//! - A command must exit 0, unless a comment such as `# exits 3` follows it.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use regex_lite::Regex;
use tokio::process::Command;

use crate::bench::Running;

struct Example {
    command: String,
    /// `None` in an `sh` block.
    output: Option<Vec<String>>,
}

fn pages() -> Vec<PathBuf> {
    let folders = [".", "docs"].into_iter().flat_map(|folder| std::fs::read_dir(folder).unwrap());
    let files = folders.map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn examples(page: &str) -> Vec<Example> {
    let (mut examples, mut language) = (Vec::<Example>::new(), "");
    for line in page.lines() {
        if let Some(next) = line.strip_prefix("```") {
            language = next;
        } else if language == "sh" && line.starts_with("wavecard ") && !line.contains("sudo") {
            examples.push(Example { command: line.to_owned(), output: None });
        } else if language == "console" {
            match line.strip_prefix("$ ") {
                Some(command) => {
                    examples.push(Example { command: command.to_owned(), output: Some(Vec::new()) })
                }
                None => examples.last_mut().unwrap().output.as_mut().unwrap().push(line.to_owned()),
            }
        }
    }
    examples
}

fn replace(text: &str, pattern: &str, with: &str) -> String {
    Regex::new(pattern).unwrap().replace_all(text, with).into_owned()
}

/// Takes out dates, durations and port numbers, which differ from run to run.
fn timeless(line: &str) -> String {
    replace(line, r"\d{4}-\d\d-\d\d[ T][\d:.]+|in [\d.]+ s|127\.0\.0\.1:\d+", "_")
}

async fn check(example: Example, folder: &Path) {
    let Example { command, output: shown } = example;
    if let Some(file) = command.strip_prefix("cat ") {
        return std::fs::write(folder.join(file), shown.unwrap().join("\n")).unwrap();
    }
    let status = command.split_once("# exits ").map_or(0, |(_, rest)| rest[..1].parse().unwrap());
    let arguments = replace(&command, "^(wavecard|cargo run .*? --) ", "");
    let arguments = replace(&arguments, r"--port \S+( --baud auto)?", "--port sim");
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!("exec 2>&1; exec \"$0\" {arguments}"));
    shell.arg(env!("CARGO_BIN_EXE_wavecard")).current_dir(folder).kill_on_drop(true);
    shell.env("WAVECARD_PORT", "sim").env("TZ", "UTC").env_remove("RUST_LOG");
    let mut running = Running::start(shell.stdin(Stdio::null()).stdout(Stdio::piped()));

    let printed = if arguments.ends_with(" serve") {
        // It runs until it is stopped, and logs around the line that the manual shows.
        let mut line = running.line().await;
        while !line.starts_with("http://") {
            line = running.line().await;
        }
        running.interrupt().await.exits(status);
        line
    } else {
        running.finish().await.exits(status).out
    };

    let Some(shown) = shown else { return };
    // The built-in site sends an alarm soon after its start, which a quick run may not see.
    let is_certain = |line: &&str| !line.starts_with("note: unsolicited");
    let mut unshown: Vec<_> = printed.lines().filter(is_certain).map(timeless).collect();
    for line in shown.iter().map(String::as_str).filter(is_certain).filter(|line| *line != "…") {
        let place = unshown.iter().position(|it| *it == timeless(line));
        unshown.remove(place.unwrap_or_else(|| panic!("`{command}` lacks {line:?}:\n{printed}")));
    }
    assert!(unshown.is_empty() || shown.contains(&"…".into()), "`{command}` adds {unshown:?}");
}

#[tokio::test]
async fn the_commands_in_the_manual_do_what_it_shows() {
    let pages = pages().into_iter().map(async |page| {
        let folder = tempfile::tempdir().unwrap();
        let list_folder = Path::new("examples").canonicalize().unwrap();
        std::os::unix::fs::symlink(list_folder, folder.path().join("examples")).unwrap();
        let examples = examples(&std::fs::read_to_string(page).unwrap());
        let count = examples.len();
        for example in examples {
            check(example, folder.path()).await;
        }
        count
    });
    let count: usize = futures::future::join_all(pages).await.into_iter().sum();
    assert!(count >= 20, "only {count} commands were found");
}

#[test]
fn every_link_in_the_manual_leads_to_a_file_and_its_heading() {
    let links = Regex::new(r"\]\(([^)#:]*)(?:#([^)]+))?\)").unwrap();
    let anchor =
        |heading: &str| replace(&heading.to_lowercase(), r"^#+ |[^\w -]", "").replace(' ', "-");
    for page in pages() {
        for link in links.captures_iter(&std::fs::read_to_string(&page).unwrap()) {
            let file =
                if link[1].is_empty() { page.clone() } else { page.with_file_name(&link[1]) };
            assert!(file.exists(), "{} in {page:?}", &link[0]);
            if let Some(wanted) = link.get(2) {
                let text = std::fs::read_to_string(file).unwrap();
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                assert!(
                    headings.any(|it| anchor(it) == wanted.as_str()),
                    "{} in {page:?}",
                    &link[0]
                );
            }
        }
    }
}
