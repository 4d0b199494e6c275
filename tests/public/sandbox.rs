//! Runs the binary in a folder of its own, which starts with a copy of `streams/`.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_xsift");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        for sample in fs::read_dir(project("streams")).unwrap().map(Result::unwrap) {
            sandbox.write(Path::new("streams").join(sample.file_name()), fs::read(sample.path()).unwrap());
        }
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, in order.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let names = fs::read_dir(self.path(folder)).unwrap().map(|child| child.unwrap().file_name());
        let mut names: Vec<String> = names.map(|name| name.into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `arguments` are split at spaces, except between backticks.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        for (index, part) in arguments.split('`').enumerate() {
            command.args(if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        }
        command.current_dir(self.0.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.pipe("", arguments)
    }

    pub fn pipe(&self, input: impl AsRef<[u8]>, arguments: &str) -> Ran {
        let mut child = self.command(arguments).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        std::thread::scope(|scope| {
            // It may stop reading early.
            scope.spawn(move || _ = stdin.write_all(input));
            Ran::new(arguments, child.wait_with_output().unwrap())
        })
    }
}

pub fn run(arguments: &str) -> Ran {
    Sandbox::new().run(arguments)
}

pub fn pipe(input: impl AsRef<[u8]>, arguments: &str) -> Ran {
    Sandbox::new().pipe(input, arguments)
}

#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    arguments: String,
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn new(arguments: &str, Output { status, stdout, stderr }: Output) -> Self {
        let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { arguments: arguments.into(), status: status.code().unwrap(), out, err }
    }

    /// Succeeds with this output, and says nothing else.
    #[track_caller]
    pub fn prints(&self, out: &str) {
        assert_eq!((self.status, &*self.out, &*self.err), (0, out, ""), "{}", self.arguments);
    }

    /// Ends with this status and output, and standard error has each of the `words`.
    #[track_caller]
    pub fn gives(&self, status: i32, out: &str, words: &[&str]) {
        assert_eq!((self.status, &*self.out), (status, out), "{}\n{}", self.arguments, self.err);
        for word in words {
            assert!(self.err.contains(word), "{}: no `{word}` in:\n{}", self.arguments, self.err);
        }
    }

    #[track_caller]
    pub fn fails(&self, words: &[&str]) {
        self.gives(2, "", words);
    }
}
