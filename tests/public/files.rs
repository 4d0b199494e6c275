//! Output to files.

use crate::sandbox::Sandbox;

#[test]
fn a_failed_run_leaves_the_old_file_and_no_other() {
    let sandbox = Sandbox::new();
    sandbox.write("out/ids", "old\n");
    sandbox.run("//order/@id -o out/ids streams/orders.xml absent.xml").fails(&["absent.xml"]);
    assert_eq!((sandbox.read("out/ids"), sandbox.list("out")), ("old\n".into(), vec!["ids".to_owned()]));
    sandbox.run("//none -o out/ids streams/orders.xml").gives(1, "", &[]);
    assert_eq!(sandbox.read("out/ids"), "");
    sandbox.run("/shop -o nowhere/ids streams/orders.xml").fails(&["nowhere/ids"]);
}

#[test]
fn an_input_can_be_its_own_output() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.xml", "<a><b/><c/></a>").run("//b --wrap a -o d/a.xml -g * d").prints("");
    assert_eq!(sandbox.read("d/a.xml"), "<a>\n<b/>\n</a>\n");
}

#[cfg(target_os = "linux")]
#[test]
fn redirected_output_is_never_read_back_or_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.xml", "<a>1</a>").write("d/out[1].xml", "<a>old</a>\n");
    let appending = |arguments| {
        let out = std::fs::File::options().append(true).open(sandbox.path("d/out[1].xml")).unwrap();
        crate::sandbox::Ran::new(arguments, sandbox.command(arguments).stdout(out).output().unwrap())
    };
    appending("/a d").prints("");
    appending("/a d/out[1].xml").fails(&["both an input"]);
    appending("/a d/a.xml -o /dev/stdout").prints("");
    assert_eq!(sandbox.read("d/out[1].xml"), "<a>old</a>\n<a>1</a>\n<a>1</a>\n");
}

#[test]
fn the_extension_chooses_the_compression() {
    let sandbox = Sandbox::new();
    for (extension, magic) in [("gz", &b"\x1f\x8b"[..]), ("bz2", b"BZh"), ("xz", b"\xfd7z"), ("zst", b"\x28\xb5")] {
        sandbox.run(&format!("//order -o out.{extension} streams/orders.xml")).prints("");
        assert!(std::fs::read(sandbox.path(format!("out.{extension}"))).unwrap().starts_with(magic));
        sandbox.run(&format!("-c /order out.{extension}")).prints("3\n");
    }
    sandbox.run("//order -o out.zip streams/orders.xml").fails(&["cannot write .zip"]);
}

#[test]
fn rules_and_parts_get_files_of_their_own() {
    let sandbox = Sandbox::new();
    sandbox.write("out/.keep", "");
    sandbox
        .run("-e lines:=//line -e none:=//none -C @sku -o out/{name}-{n}.csv --split 2 streams/orders.xml")
        .prints("");
    assert_eq!(sandbox.list("out"), [".keep", "lines-1.csv", "lines-2.csv", "none-1.csv"]);
    assert_eq!(
        ["lines-1", "lines-2", "none-1"].map(|name| sandbox.read(&format!("out/{name}.csv"))),
        ["sku\nA-7\nB-2\n", "sku\nB-2\nC-9\n", "sku\n"]
    );
    sandbox.run("//line -o all --split 2 streams/orders.xml").fails(&["{n}"]);
}

#[cfg(unix)]
#[test]
fn links_permissions_and_devices_are_respected() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let sandbox = Sandbox::new();
    std::fs::set_permissions(sandbox.write("secret", "").path("secret"), PermissionsExt::from_mode(0o600)).unwrap();
    symlink("secret", sandbox.path("link")).unwrap();
    sandbox.run("--null-input 1 -o link").prints("");
    assert_eq!((sandbox.read("secret"), sandbox.path("link").is_symlink()), ("1\n".into(), true));
    assert_eq!(sandbox.path("secret").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    sandbox.run("--null-input 1 -o /dev/stdout").prints("1\n");
}

#[test]
fn a_name_that_promises_another_format_gets_a_note() {
    let sandbox = Sandbox::new();
    let run = |arguments: &str| sandbox.pipe("<e n='1'/>", arguments);
    run("/e -C @n -o e.tsv").gives(0, "", &["e.tsv: a name does not choose the format; --to tsv does"]);
    assert_eq!(sandbox.read("e.tsv"), "n\n1\n");
    #[cfg(feature = "parquet")]
    run("/e -o e.parquet").gives(0, "", &["--to parquet"]);
    run("/e -C @n -o e.JSONL.gz").gives(0, "", &["--to json"]);
    for arguments in ["-C @n -o e.json --to csv", "-C @n -o e.json.csv", "-C @n -o json", "-o e.json", "-c -o e.arrow"]
    {
        run(&format!("/e {arguments}")).prints("");
    }
}
