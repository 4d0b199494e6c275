//! The `map` namespace.

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use indexmap::map::Entry;

use super::options::Options;
use super::{Args, Context, FunctionDef, Usage, call, function};
use crate::model::{Array, Atomic, Error, Item, Key, Map, Result, Seq, SeqBuilder, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("map:merge($maps as map(*)*, $options as map(*) := map{}) as map(*)", merge)
            .passes(0)
            .uses(1, Usage::Atomizes),
        function("map:size($map as map(*)) as xs:integer", |args, _| Ok(map(args).len().into())).inspects(0),
        function("map:keys($map as map(*)) as xs:anyAtomicType*", |args, _| {
            Ok(map(args).iter().map(|(key, _)| key.clone()).collect())
        })
        .inspects(0),
        function("map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean", |args, _| {
            Ok(map(args).get(key(args, 1)).is_some().into())
        })
        .inspects(0),
        function("map:get($map as map(*), $key as xs:anyAtomicType) as item()*", |args, _| {
            Ok(map(args).get(key(args, 1)).cloned().unwrap_or_default())
        })
        .passes(0),
        function("map:find($input as item()*, $key as xs:anyAtomicType) as array(*)", find).passes(0),
        function("map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)", |args, _| {
            map(args).put(key(args, 1), args.seq(2)).map(Seq::from)
        })
        .passes(0)
        .passes(2)
        .lazy(),
        function("map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)", |args, _| {
            Map::from_entries([(key(args, 0).clone(), args.seq(1).clone())]).map(Seq::from)
        })
        .passes(1)
        .lazy(),
        function("map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)", |args, _| {
            args.seq(1).atomics().try_fold(map(args).clone(), |map, key| map.remove(&key)).map(Seq::from)
        })
        .passes(0),
        function(
            "map:for-each($map as map(*), $action as function(xs:anyAtomicType, item()*) as item()*) as item()*",
            for_each,
        )
        .passes(0)
        .passes(1),
    ]
}

fn map<'a>(args: &Args<'a>) -> &'a Map {
    args.map(0).expect("the first parameter is one map")
}

fn key<'a>(args: &Args<'a>, index: usize) -> &'a Atomic {
    args.atomic(index).expect("a key is one atomic value")
}

/// What `map:merge` does with a key that it has met before.
#[derive(Clone, Copy)]
enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    Combine,
}

impl Duplicates {
    fn from_options(options: Options<'_>) -> Result<Self> {
        match options.text("duplicates")?.as_deref().unwrap_or("use-first") {
            "reject" => Ok(Self::Reject),
            "use-first" | "use-any" => Ok(Self::UseFirst),
            "use-last" => Ok(Self::UseLast),
            "combine" => Ok(Self::Combine),
            other => {
                let known = "reject, use-first, use-last, use-any or combine";
                Err(Error::new(
                    "FOJS0005",
                    format!("map:merge takes {known} for \"duplicates\", but found {}", quoted(other)),
                ))
            }
        }
    }
}

fn merge(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let duplicates = Duplicates::from_options(Options::new(args, 1))?;
    let items = args.seq(0).as_slice().unwrap_or_default().iter();
    let mut maps = items.filter_map(|item| if let Item::Map(map) = item { Some(map) } else { None }).peekable();
    // A fold that merges a little into a large map must not copy that map at each step.
    let total: usize = maps.clone().map(Map::len).sum();
    let base = maps.next_if(|first| first.len() > total - total / 8);
    // Equal keys can differ in type, so each entry has the one that goes with its value.
    let mut added: IndexMap<Key, (&Atomic, SeqBuilder), RandomState> = IndexMap::default();
    for (key, value) in maps.flat_map(Map::iter) {
        let entry = added.entry(Key(key.clone()));
        let is_added = matches!(entry, Entry::Occupied(_));
        let inherited = base.filter(|_| !is_added).and_then(|base| base.get(key));
        let fresh = || (key, SeqBuilder::default());
        let (_, values) = match duplicates {
            Duplicates::Reject if is_added || inherited.is_some() => {
                return Err(Error::new("FOJS0003", format!("map:merge found the key {} twice", key.describe())));
            }
            Duplicates::UseFirst if is_added || inherited.is_some() => continue,
            Duplicates::Combine => {
                let combined = entry.or_insert_with(fresh);
                combined.1.append(inherited.cloned().unwrap_or_default())?;
                combined
            }
            _ => entry.insert_entry(fresh()).into_mut(),
        };
        values.append(value.clone())?;
    }
    let mut entries = added.into_values().map(|(key, values)| (key.clone(), values.finish()));
    match base {
        Some(base) => entries.try_fold(base.clone(), |map, (key, value)| map.put(&key, &value)),
        None => Map::from_entries(entries),
    }
    .map(Seq::from)
}

fn find(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    fn search(input: &Seq, key: &Atomic, found: &mut Vec<Seq>) {
        for item in input.as_slice().unwrap_or_default() {
            match item {
                Item::Array(array) => array.iter().for_each(|member| search(member, key, found)),
                Item::Map(map) => {
                    found.extend(map.get(key).cloned());
                    map.iter().for_each(|(_, value)| search(value, key, found));
                }
                _ => {}
            }
        }
    }
    // Maps that share their values can stand for more than could ever be searched.
    context.reserve(args.seq(0).heap_size())?;
    let mut found = Vec::new();
    search(args.seq(0), key(args, 1), &mut found);
    Array::new(found).map(Seq::from)
}

fn for_each(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut results = SeqBuilder::default();
    for (key, value) in map(args).iter() {
        results.append(call(context, args.required(1), &mut [key.clone().into(), value.clone()])?)?;
    }
    Ok(results.finish())
}
