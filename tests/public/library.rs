//! The Rust API.

use std::io::{self, Read};
use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Arc, Mutex};

use serde::Deserialize;
use xsift::{Class, Decimal, Error, ErrorKind, Feeder, Input, Item, NodeKind, Options, Query, Value, WarningKind};

use crate::sandbox::project;

fn values(query: &Query, xml: &str) -> Vec<Value> {
    query.select(xml.as_bytes()).map(|item| item.unwrap().into_value()).collect()
}

fn first_error(query: &Query, xml: &str) -> Error {
    query.select(xml.as_bytes()).find_map(Result::err).unwrap()
}

/// `<e/>` for ever.
struct Endless;

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&b"<e/><e/>"[..]).read(buffer)
    }
}

#[test]
fn what_must_cross_threads_can() {
    fn shared<T: Send + Sync + 'static>() {}
    fn sent<T: Send + 'static>() {}
    let _ = [shared::<Query>, shared::<Error>, shared::<Item>, shared::<Options>, sent::<Feeder>, sent::<Input>];

    let query = Query::new("sum(//n)").unwrap();
    std::thread::scope(|scope| {
        for n in 0..4 {
            let query = &query;
            scope.spawn(move || assert_eq!(values(query, &format!("<n>{n}</n><n>1</n>")), [f64::from(n + 1).into()]));
        }
    });
}

#[test]
fn items_are_typed_and_placed() {
    let query = Query::new("/a/*").unwrap();
    let item = query.select("<a xmlns:p='u'>\n  <p:b>x<c>y</c></p:b></a>".as_bytes()).next().unwrap().unwrap();
    let Value::Node(node) = item.value() else { panic!("{item:?}") };
    assert_eq!((node.kind(), node.name(), node.namespace(), node.text()), (NodeKind::Element, "p:b", "u", "xy"));
    assert_eq!(node.xml(), Some("<p:b xmlns:p=\"u\">x<c>y</c></p:b>"));
    assert_eq!(item.position().map(|at| (at.line, at.column)), Some((2, 3)));

    let query = Query::new("1, 1.5, 'a', true(), [(), (1, 2)], xs:date('2024-02-29')").unwrap();
    let array = Value::Array(vec![Value::Empty, Value::Sequence(vec![1.into(), 2.into()])]);
    let date = Value::Typed { type_name: "date".into(), text: "2024-02-29".into() };
    let expected = [1.into(), Decimal::new(15, 1).into(), "a".into(), true.into(), array, date];
    assert_eq!(values(&query, "<a/>"), expected);
    let query =
        Query::builder().expression("$all").variable("all", Value::Sequence(expected.to_vec())).build().unwrap();
    assert_eq!(values(&query, "<a/>"), expected);
}

#[test]
fn errors_carry_kind_code_and_places() {
    let error = Query::new("1 + nope()").unwrap_err();
    assert_eq!(
        (error.kind(), error.code(), error.expression()),
        (ErrorKind::Expression, Some("XPST0017"), Some(("1 + nope()", 4..8)))
    );
    let query = Query::new("//n/xs:integer(.)").unwrap();
    let error = first_error(&query, "<n>1</n>\n<n>x</n>");
    assert_eq!(
        (error.kind(), error.code(), error.position().unwrap().line),
        (ErrorKind::Evaluation, Some("FORG0001"), 2)
    );
    assert_eq!(first_error(&query, "<n>1</m>").kind(), ErrorKind::Malformed);
    assert_eq!(first_error(&query, "<n>1").kind(), ErrorKind::Truncated);
    assert_eq!(first_error(&query.with_options(Options::new().max_depth(1)), "<a><b/></a>").kind(), ErrorKind::Limit);
    let error = query.run([Input::path("absent.xml")], |_| Continue(())).unwrap_err();
    assert_eq!((error.kind(), error.io_error().unwrap().kind()), (ErrorKind::Read, io::ErrorKind::NotFound));
    assert_eq!(Query::builder().build().unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn an_error_is_the_last_item() {
    let items: Vec<_> =
        Query::new("//b").unwrap().select("<a><b/></c><b/>".as_bytes()).map(|item| item.is_ok()).collect();
    assert_eq!(items, [true, false]);
    let mut feeder = Query::new("//b").unwrap().feeder();
    assert_eq!(feeder.feed(b"<a></c>", |_| Continue(())).unwrap_err().kind(), ErrorKind::Malformed);
    assert_eq!(feeder.finish(|_| Continue(())).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn every_way_in_is_lazy() {
    let query = Query::new("/e").unwrap();
    assert_eq!(query.select(Endless).take(5).count(), 5);
    assert_eq!(query.spawn([Input::reader("endless", Endless)], 1).iter().take(5).count(), 5);
    let inputs = [Input::reader("endless", Endless), Input::path("absent.xml")];
    assert_eq!(query.run(inputs, |_| Break(())).unwrap().results, 1);
    assert_eq!(query.with_options(Options::new().max_count(3)).select(Endless).count(), 3);
    assert_eq!(Query::new("exists(//e)").unwrap().select(Endless).count(), 1);
}

#[test]
fn every_way_in_gives_the_same_items() {
    let (path, query) =
        (project("streams/orders.xml"), Query::builder().expression("//line").group_by("@sku").build().unwrap());
    let xml = std::fs::read_to_string(&path).unwrap();
    let expected = values(&query, &xml);
    assert_eq!((expected.len(), expected[1].get("count")), (3, Some(&Value::Integer(2))));

    let mut found = Vec::new();
    let mut keep = |item: Item| {
        found.push(item.into_value());
        Continue(())
    };
    let summary = query.run([Input::path(&path)], &mut keep).unwrap();
    assert_eq!((summary.results, summary.bytes, summary.class), (3, xml.len() as u64, Some(Class::Forward)));
    query.run_events(xml::EventReader::new(xml.as_bytes()), &mut keep).unwrap();
    let mut feeder = query.feeder();
    xml.bytes().for_each(|byte| assert!(feeder.feed(&[byte], &mut keep).unwrap().is_continue()));
    feeder.finish(&mut keep).unwrap();
    found.extend(query.spawn([path.into()], 0).iter().map(|item| item.unwrap().into_value()));
    assert_eq!(found, [&expected[..]; 4].concat());
}

#[test]
fn files_and_the_environment_are_closed_until_allowed() {
    let table = project("streams/products.xml").to_str().unwrap().to_owned();
    let query = Query::builder().expression("doc-available($table), exists(environment-variable('CARGO_PKG_NAME'))");
    let query = query.variable("table", table).build().unwrap();
    assert_eq!(values(&query, "<a/>"), [false.into(), false.into()]);
    let allowed = query.with_options(Options::new().allow_files(true).allow_environment(true));
    assert_eq!(values(&allowed, "<a/>"), [true.into(), true.into()]);
}

#[test]
fn warnings_and_failed_inputs_reach_their_listeners() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let listener = Arc::clone(&heard);
    let options = Options::new().recover(true).on_error(drop);
    let options = options.on_warning(move |warning| listener.lock().unwrap().push(warning.kind()));
    let query = Query::new("trace(string(/a))").unwrap().with_options(options);
    let summary = query.run([Input::path("absent.xml"), Input::bytes("a", "<a>& </a>")], |_| Continue(())).unwrap();
    assert_eq!((summary.inputs, summary.failures, summary.results), (2, 1, 1));
    assert_eq!(*heard.lock().unwrap(), [WarningKind::Repair, WarningKind::Trace]);
}

#[test]
fn a_users_function_streams_and_can_fail() {
    let twice = |arguments: &[Value]| Ok(arguments[0].as_str().ok_or("no text")?.repeat(2).into());
    let query =
        Query::builder().namespace("my", "urn:my").function("my:twice", 1, twice).expression("//a/my:twice(@x)");
    let query = query.build().unwrap();
    assert_eq!(values(&query, "<a x='1'/>"), ["11".into()]);
    assert_eq!(query.explain(&[Input::stdin()], xsift::Format::Auto).class, Class::Forward);
    assert_eq!(first_error(&query, "<a/>").message(), "my:twice: no text");
}

#[test]
fn rows_become_structs() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum State {
        Paid,
    }

    #[derive(Debug, PartialEq, Deserialize)]
    struct Order<'a> {
        id: u32,
        state: State,
        rush: bool,
        line: Vec<f64>,
        note: Option<&'a str>,
    }

    let query =
        ["@id", "@state", "@rush", "line", "note"].into_iter().fold(Query::builder(), |query, text| query.column(text));
    let xml = "<o id=' 7' state='paid' rush='1'><line>1.5</line></o><o id='x' state='paid' rush='0'/>";
    let rows: Vec<Item> = query.expression("/o").build().unwrap().select(xml.as_bytes()).map(Result::unwrap).collect();
    assert_eq!(
        rows[0].deserialize::<Order>().unwrap(),
        Order { id: 7, state: State::Paid, rush: true, line: vec![1.5], note: None }
    );
    assert_eq!(
        rows[1].deserialize::<(String, State, bool, Vec<u8>, ())>().unwrap(),
        ("x".into(), State::Paid, false, vec![], ())
    );
    assert_eq!(rows[1].deserialize::<Order>().unwrap_err().to_string(), "(input):1:54: id: \"x\" is not a valid u32");
}

#[test]
fn a_run_that_gives_no_results_can_be_cancelled() {
    let stop = xsift::Stop::new();
    let stopper = stop.clone();
    let options = Options::new().cancel_on(&stop).on_progress(move |_, _| stopper.stop()).on_error(|_| panic!());
    let endless = std::io::Read::chain(&b"<a>"[..], std::io::repeat(b' '));
    let query = Query::new("count(//b)").unwrap().with_options(options);
    let error = query.run([Input::reader("endless", endless)], |_| panic!()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}

#[test]
fn errors_have_positions_even_if_items_have_none() {
    let query = Query::new("//n/xs:integer(.)").unwrap().with_options(Options::new().positions(false));
    let mut results = query.select("<n>1</n>\n<n>x</n>".as_bytes());
    assert_eq!(results.next().unwrap().unwrap().position(), None);
    assert_eq!(results.next().unwrap().unwrap_err().position().map(|position| position.line), Some(2));
}
