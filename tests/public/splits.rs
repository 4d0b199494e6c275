//! The splits of a file give, between them, the results of one run, or else an error.

use std::ops::ControlFlow;
use std::sync::Arc;

use xsift::{Cuts, Error, ErrorKind, Input, Item, Options, Query, Split};

const BOTH: [Cuts; 2] = [Cuts::Guessed, Cuts::Exact];

fn run(query: &Query, input: Input) -> Result<Vec<Item>, Error> {
    let mut items = Vec::new();
    let keep = |item| {
        items.push(item);
        ControlFlow::Continue(())
    };
    query.run([input], keep).map(|_| items)
}

fn texts(items: Vec<Item>) -> Vec<String> {
    items.iter().map(Item::to_string).collect()
}

struct File(Arc<[u8]>);

impl File {
    fn new(bytes: impl AsRef<[u8]>) -> Self {
        Self(bytes.as_ref().into())
    }

    fn input(&self) -> Input {
        Input::bytes("f", self.0.clone())
    }

    fn whole(&self, query: &Query) -> Result<Vec<Item>, Error> {
        run(query, self.input())
    }

    fn plan(&self, query: &Query, size: u64, cuts: Cuts) -> Vec<Split> {
        let splits = query.splits(self.input(), size.try_into().unwrap(), cuts).unwrap();
        let end = splits.iter().try_fold(0, |start, split| (split.range().start == start).then(|| split.range().end));
        assert_eq!(end, Some(self.0.len() as u64));
        splits
    }

    fn run(&self, query: &Query, splits: &[Split]) -> Result<Vec<Item>, Error> {
        let one = |split: &Split| run(query, self.input().split(split.to_string().parse().unwrap()));
        splits.iter().map(one).collect::<Result<Vec<_>, _>>().map(|parts| parts.concat())
    }

    /// Both kinds of cut give many splits, and the right results.
    #[track_caller]
    fn check(&self, query: &Query) {
        let expected = texts(self.whole(query).unwrap());
        assert!(!expected.is_empty());
        for (size, cuts) in [3001, 7000].into_iter().flat_map(|size| BOTH.map(|cuts| (size, cuts))) {
            let splits = self.plan(query, size, cuts);
            assert!(splits.len() as u64 > self.0.len() as u64 / size / 4, "{} of {size}, {cuts:?}", splits.len());
            assert_eq!(texts(self.run(query, &splits).unwrap()), expected, "{size}, {cuts:?}");
        }
    }
}

fn records(name: &str, count: usize) -> String {
    (0..count).map(|n| format!("<{name} n='{n}'><v>{}</v><v>é &amp; {n}</v></{name}>\n", n % 7)).collect()
}

fn query(text: &str) -> Query {
    Query::new(text).unwrap()
}

#[test]
fn a_split_knows_the_prolog_the_ancestors_and_a_header() {
    let prolog = "\u{FEFF}<?xml version='1.0'?>\r\n<!DOCTYPE log [<!ATTLIST r d CDATA 'x'>]>";
    let file = File::new(format!("{prolog}<log xmlns:p='u' k='1'><head>H</head>{}</log>", records("r", 2000)));
    file.check(&query("//r[v = '3']"));
    file.check(&query("/log[@k = 1]/r ! (../@k || ../head[1] || @d || @n)"));
    file.check(&query("//r[@n = 5]/@n"));
}

#[test]
fn logs_without_a_root_and_records_in_text() {
    File::new(records("r", 2000)).check(&query("/r/@n"));
    File::new(records("r", 2000).replace("<r ", "<?xml version='1.0'?>\r\n<r ")).check(&query("/r/@n"));
    let noisy = records("r", 2000).replace("<r ", "INFO <main> a < b <r ");
    File::new(noisy).check(&query("/r/@n").with_options(Options::new().record("r")));
}

#[test]
fn records_hidden_in_comments_cdata_and_instructions() {
    let fake = records("r", 3);
    let hidden = format!("</r><!--{fake}--><![CDATA[{fake}]]><?pi {fake}?>");
    File::new(format!("<log>{}</log>", records("r", 250).replace("</r>", &hidden))).check(&query("//r/@n"));
}

#[test]
fn records_of_several_kinds_and_in_sections() {
    let [a, b, c] = ["a", "b", "c"].map(|name| records(name, 1200));
    File::new(format!("<osm>{a}{b}{c}</osm>")).check(&query("/osm/*[v = '3']/@n"));
    let sections = File::new(format!("<site><as>{a}</as><bs><all>{b}</all></bs><cs>{c}</cs></site>"));
    sections.check(&query("//*[@n] ! (name(..) || @n)"));
}

#[test]
fn a_wrong_guess_is_an_error_and_exact_cuts_mend_it() {
    let part = records("r", 1500);
    let commented = format!("<log>{part}<!--{part}{part}-->{part}</log>");
    let days = format!("<log><day d='1'>{part}</day><day d='2'>{part}{part}{part}</day></log>");
    let query = query("//r ! (../@d || @n)");
    for file in [commented, days].map(File::new) {
        let error = file.run(&query, &file.plan(&query, 5000, Cuts::Guessed)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Split, "{error}");
        let exact = file.plan(&query, 5000, Cuts::Exact);
        assert!(exact.len() > 10);
        // With the same positions, too.
        assert_eq!(file.run(&query, &exact).unwrap(), file.whole(&query).unwrap());
    }
}

#[test]
fn what_spans_the_records_is_one_split() {
    let xml = format!("<log>{}</log>", records("r", 1000));
    let unique = Query::builder().expression("//r").unique("v[1]").build().unwrap();
    let limited = query("//r").with_options(Options::new().max_count(1));
    let spanning =
        ["count(//r)", "(//r)[700]", "//r[position() mod 2 = 0]", "//r/@n, //v", "//r[@n < count(//v)]", "/log"];
    for query in spanning.map(query).iter().chain([&unique, &limited]) {
        let file = File::new(&xml);
        let splits = file.plan(query, 3000, Cuts::Guessed);
        assert_eq!(splits.len(), 1);
        assert_eq!(texts(file.run(query, &splits).unwrap()), texts(file.whole(query).unwrap()));
    }
    let wide: Vec<u8> = format!("\u{FEFF}{xml}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(File::new(wide).plan(&query("//r"), 3000, Cuts::Exact).len(), 1);
}

#[test]
fn an_error_has_its_place_in_the_file() {
    let xml = format!("<log>{}</log>", records("r", 2500));
    let query = query("//r ! xs:integer(@n)");
    for damaged in [xml.replace("'1200'>", "'1200'>&"), xml.replace("'1200'", "'x'"), xml.replace("</log>", "")] {
        let file = File::new(damaged);
        let expected = file.whole(&query).unwrap_err();
        for cuts in BOTH {
            let error = file.run(&query, &file.plan(&query, 4000, cuts)).unwrap_err();
            assert_eq!((error.kind(), error.to_string()), (expected.kind(), expected.to_string()));
        }
    }
    File::new(xml.replace("&amp;", "&")).check(&self::query("//v[2]").with_options(Options::new().recover(true)));
}

#[test]
fn a_split_is_for_one_file_and_one_query() {
    let (file, ids) = (File::new(records("r", 500)), query("/r/@n"));
    let splits = file.plan(&ids, 3000, Cuts::Exact);
    assert_eq!(File::new(records("r", 501)).run(&ids, &splits).unwrap_err().kind(), ErrorKind::Read);
    assert_eq!(file.run(&query("count(/r)"), &splits).unwrap_err().kind(), ErrorKind::Usage);
    for text in ["", "xsift-split-1 9 0", "xsift-split-1 9 0 0:5", "xsift-split-1 9 0 0:7 5:9", "xsift-split-2 9 0 0:9"]
    {
        assert!(text.parse::<Split>().is_err(), "{text}");
    }
}

#[test]
fn a_split_of_a_path_knows_its_file_and_a_stream_has_none() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, records("r", 500)).unwrap();
    let (input, query, size) = (|| Input::path(file.path()), query("/r/base-uri()"), 3000.try_into().unwrap());
    let splits = query.splits(input(), size, Cuts::Exact).unwrap();
    assert!(splits.len() > 1);
    let items = splits.into_iter().flat_map(|split| run(&query, input().split(split)).unwrap());
    assert_eq!(texts(items.collect()), texts(run(&query, input()).unwrap()));
    let error = query.splits(Input::reader("r", std::io::empty()), size, Cuts::Exact).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage);
}

#[test]
fn random_documents_never_give_wrong_results() {
    let queries = [
        "//r/@n",
        "//r[ancestor::s/@k = 1]/@n",
        "//r[preceding-sibling::h]/@n",
        "//r[not(preceding::h)]/@n",
        "//r[following-sibling::*[1][self::h]]/@n",
        "//s/r[last()]/@n",
        "//s[h]/r/@n",
        "//h/following-sibling::r[1]/@n",
        "//text()",
        "//comment()",
    ];
    let mut divided = 0;
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut xml, mut open) = (String::from("<d>"), 0);
        let rarity = [20, 200, 1000][random.usize(..3)];
        for n in 0..1500 {
            match random.usize(..rarity) {
                0 => (xml, open) = (xml + &format!("<s k='{}'>", random.u8(..2)), open + 1),
                1 | 2 if open > 0 => (xml, open) = (xml + "</s>", open - 1),
                3 => xml += "<h/>",
                4 => xml += &format!("<!--{}-->", "<r n='no'/>".repeat(random.usize(..30))),
                _ => xml += &format!("<r n='{n}'>t</r> "),
            }
        }
        let file = File::new(xml + &"</s>".repeat(open) + "</d>");
        let query = query(queries[seed as usize % queries.len()]);
        let expected = texts(file.whole(&query).unwrap());
        for cuts in BOTH {
            let splits = file.plan(&query, random.u64(500..2000), cuts);
            match file.run(&query, &splits) {
                Ok(items) => assert_eq!(texts(items), expected, "seed {seed}, {cuts:?}"),
                Err(error) => assert_eq!((error.kind(), cuts), (ErrorKind::Split, Cuts::Guessed), "seed {seed}"),
            }
            divided += usize::from(splits.len() > 1);
        }
    }
    assert!(divided > 30, "{divided}");
}
