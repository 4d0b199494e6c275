//! The docs say what the binary does.

use std::fs;

use crate::sandbox::{self, project};

/// In a `console` block, each `$` line is a command, and what follows is its output and then its messages.
#[cfg(unix)]
#[test]
fn console_examples_give_what_they_show() {
    use std::path::Path;
    use std::process::{Command, Stdio};

    let path = format!("{}:{}", Path::new(sandbox::BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    for page in ["README.md", "docs/guide.md", "docs/cli.md", "docs/input.md"] {
        let (text, sandbox) = (fs::read_to_string(project(page)).unwrap(), sandbox::Sandbox::new());
        let blocks = text.split("```console").skip(1).map(|rest| rest.split_once("\n```").unwrap().0);
        let examples: Vec<&str> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
        assert!(!examples.is_empty(), "{page}");
        for example in examples {
            let example = example.replace("\\\n", "");
            let (command, shown) = example.split_once('\n').unwrap_or((&example, ""));
            let mut shell = Command::new("sh");
            shell.args(["-c", command]).env("PATH", &path).current_dir(sandbox.path("")).stdin(Stdio::null());
            let ran = sandbox::Ran::new(command, shell.output().unwrap());
            assert_eq!((ran.out + &ran.err).trim_end(), shown.trim_end(), "{page}: {command}");
        }
    }
}

#[test]
fn the_reference_has_every_flag() {
    let (help, reference) = (sandbox::run("--help").out, fs::read_to_string(project("docs/cli.md")).unwrap());
    let flags: Vec<&str> = help
        .split([' ', '\n'])
        .filter(|word| word.starts_with("--"))
        .map(|word| word.trim_end_matches([',', ';']))
        .collect();
    assert!(flags.len() > 50);
    for flag in flags {
        assert!(["`", " "].iter().any(|end| reference.contains(&format!("{flag}{end}"))), "{flag}");
    }
}

#[test]
fn the_readme_links_every_page() {
    let readme = fs::read_to_string(project("README.md")).unwrap();
    for page in fs::read_dir(project("docs")).unwrap().map(|page| page.unwrap().file_name()) {
        assert!(readme.contains(&format!("(docs/{})", page.display())), "{page:?}");
    }
}
