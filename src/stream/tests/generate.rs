//! Random documents and expressions over so few names and values that they often meet.

use fastrand::Rng;

pub struct Generator(pub Rng);

const NAMES: [&str; 4] = ["a", "b", "c", "a"];

impl Generator {
    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.usize(..options.len())]
    }

    pub fn chance(&mut self, percent: u32) -> bool {
        self.0.u32(..100) < percent
    }

    fn digit(&mut self) -> u32 {
        self.0.u32(1..4)
    }

    pub fn document(&mut self) -> String {
        let mut text = String::new();
        for _ in 0..self.pick(&[1, 1, 1, 2, 4]) {
            if self.chance(10) {
                text += "<!--1-->";
            }
            let depth = self.0.u32(2..5);
            self.element(depth, &mut text);
        }
        text
    }

    pub fn element(&mut self, depth: u32, text: &mut String) {
        let name = if self.chance(4) { "p:a" } else { self.pick(&NAMES) };
        *text += &format!("<{name}");
        for attribute in ["x", "y"] {
            if self.chance(45) {
                *text += &format!(" {attribute}='{}'", self.digit());
            }
        }
        if self.chance(5) {
            *text += self.pick(&[" xmlns:p='urn:1'", " xmlns:p='urn:2'", " xmlns='urn:1'", " xmlns=''"]);
        }
        if self.chance(10) {
            return *text += "/>";
        }
        *text += self.pick(&[">", ">", ">", "\n>"]);
        for _ in 0..if depth == 0 { 1 } else { self.0.u32(1..5) } {
            match self.0.u32(..20) {
                0 => *text += self.pick(&["<!--2-->", "<?a 1?>", "<![CDATA[1]]>", "&#50;", "<!--<a>-->"]),
                choice if choice < 4 || depth == 0 => *text += &self.digit().to_string(),
                _ => {
                    let depth = self.0.u32(..depth).max(self.0.u32(..depth));
                    self.element(depth, text);
                }
            }
        }
        *text += &format!("</{name}>");
    }

    /// An expression for the document node.
    pub fn expression(&mut self) -> String {
        let depth = self.0.u32(0..3);
        let (nodes, other) = (self.stream(depth), self.stream(depth.min(1)));
        let (value, condition) = (self.value(depth), self.condition(depth));
        match self.0.u32(..56) {
            0 | 1 => format!("count({nodes})"),
            2 => format!("{}({nodes})", self.pick(&["exists", "empty", "not", "boolean"])),
            3 => format!("{}({nodes}/@x)", self.pick(&["sum", "min", "max", "avg", "distinct-values", "string-join"])),
            4..=7 => format!("{nodes}/({value})"),
            8 | 9 => format!("({nodes}) ! ({value})"),
            10 => format!("({nodes}) ! ({})", self.relative(depth)),
            11 => format!("for $n in {nodes} return $n/{}", self.relative(depth)),
            12 => format!("for $n in {nodes} return count(({other})[@x = $n/@y]) || name($n)"),
            13 => format!("for $n in {nodes} return {}[@x = $n/@x]", self.absolute(0)),
            14 => format!("let $s := {nodes} return (count($s), $s[1], $s/{})", self.relative(0)),
            15 => format!("{} $n in {nodes} satisfies $n/({condition})", self.pick(&["some", "every"])),
            16 => format!("if ({nodes}) then {other} else {}", self.stream(0)),
            17 => format!("{nodes}, {other}"),
            18 => format!("count({nodes}) + count(({other}, //b))"),
            19 => format!("map {{ 'n': count({nodes}), 'first': ({other})[1] }}"),
            20 => format!("fold-left({nodes}, '', function($s, $n) {{ $s || $n/({value}) }})"),
            21 => format!("fold-left({nodes}, (), function($s, $n) {{ ($n, $s)[position() < 3] }})/.."),
            22 => format!("filter({nodes}, function($n) {{ boolean($n/({condition})) }})"),
            23 => format!("for-each({nodes}, function($n) {{ $n/{} }})", self.relative(0)),
            24 => format!("distinct-values(({nodes}) ! ({value})){}", self.position()),
            25 => format!("({nodes}) ! [{value}, {}]", self.relative(0)),
            26 => {
                format!("{}({nodes})/{}", self.pick(&["reverse", "outermost", "innermost", "sort"]), self.relative(0))
            }
            27 => format!("({nodes}) = {}", self.pick(&["'1'", "'12'", "//b/@x"])),
            28 => format!("({nodes}) ! ({})", self.pick(&["position()", "last()", "position() = last()", "path()"])),
            29 => format!("(({nodes}) ! ({value})){}", self.position()),
            30 => {
                format!("{nodes}/{}", self.pick(&["serialize(.)", "in-scope-prefixes(self::*)", "namespace::*/name()"]))
            }
            _ => nodes,
        }
    }

    /// Nodes, from the document node.
    pub fn stream(&mut self, depth: u32) -> String {
        let path = self.absolute(depth);
        match self.0.u32(..28) {
            0 | 1 => format!("({path} {} {})", self.pick(&["|", "|", "except", "intersect"]), self.absolute(depth)),
            2 | 3 => format!("({path}){}", self.position()),
            4 => format!("({path}){}/{}", self.position(), self.relative(depth)),
            5 => format!("{}({path})", self.pick(&["head", "tail"])),
            6 => format!("subsequence({path}, {}, {})", self.digit(), self.digit()),
            7 => format!("{path}/({} {} {})", self.relative(0), self.pick(&["|", ",", "except"]), self.relative(0)),
            _ => path,
        }
    }

    fn absolute(&mut self, depth: u32) -> String {
        let (start, first) = (self.pick(&["//", "//", "/*/", "/"]), self.pick(&["a", "b", "*", "c", "*", "node()"]));
        let path = format!("{start}{first}{}", self.predicates(depth));
        if self.chance(65) { format!("{path}{}{}", self.pick(&["/", "/", "//"]), self.relative(depth)) } else { path }
    }

    fn relative(&mut self, depth: u32) -> String {
        let mut path = self.step(depth);
        for _ in 0..self.pick(&[0, 0, 0, 1, 1, 2]) {
            path = format!("{path}{}{}", self.pick(&["/", "/", "/", "//"]), self.step(depth));
        }
        if self.chance(20) { format!("{path}/{}", self.pick(&["@x", "@*", "text()"])) } else { path }
    }

    fn step(&mut self, depth: u32) -> String {
        let axis = match self.0.u32(..24) {
            0..=9 => "child",
            10 | 11 => "descendant",
            12 => self.pick(&["descendant-or-self", "self"]),
            13 | 14 => return format!("..{}", self.predicates(depth)),
            15 | 16 => self.pick(&["parent", "ancestor", "ancestor", "ancestor-or-self"]),
            17..=20 => self.pick(&["following-sibling", "preceding-sibling"]),
            21 | 22 => self.pick(&["following", "preceding"]),
            _ => return format!("{}{}", self.pick(&["@x", "@*"]), self.predicates(depth)),
        };
        let test = self.pick(&["a", "a", "a", "b", "b", "c", "*", "*", "*", "node()", "text()", "*:a", "comment()"]);
        format!("{axis}::{test}{}", self.predicates(depth))
    }

    fn predicates(&mut self, depth: u32) -> String {
        let count = if depth == 0 { self.pick(&[0, 0, 0, 1]) } else { self.pick(&[0, 0, 1, 1, 1, 2]) };
        let predicate = |_| if self.chance(35) { self.position() } else { format!("[{}]", self.condition(depth)) };
        (0..count).map(predicate).collect()
    }

    fn position(&mut self) -> String {
        let number = self.digit();
        let predicate = match self.0.u32(..14) {
            0..=3 => "1".into(),
            4 | 5 => number.to_string(),
            6 | 7 => "last()".into(),
            8 if self.chance(50) => {
                let sides = ["position()", "last()", "position() + 1", "last() - 1", "3 - position()", "2", "0"];
                format!("{} {} {}", self.pick(&sides), self.pick(&["=", ">", "<=", "ne"]), self.pick(&sides))
            }
            8 => format!("position() {} last() - {}", self.pick(&["=", ">", "<", "!="]), number - 1),
            9..=11 => format!("position() {} {number}", self.pick(&["<=", "<", ">", ">=", "!="])),
            12 => self.pick(&["position() mod 2 = 0", "position() = 2 to 3", "position() = (1, 3)"]).into(),
            _ => self.pick(&["last() idiv 2", "number(@x)", "last() > 2", "position() = 1 or @x"]).into(),
        };
        format!("[{predicate}]")
    }

    fn condition(&mut self, depth: u32) -> String {
        let number = self.digit();
        let Some(inner) = depth.checked_sub(1) else {
            return match self.0.u32(..9) {
                0 | 1 => format!("@x = '{number}'"),
                2 => format!("@y {} {number}", self.pick(&["<", ">=", "!=", "="])),
                3 => self
                    .pick(&["@x", "not(@y)", "@x = @y", "@* = '1'", "contains(@x, '2')", "not(@x = ('1', '2'))"])
                    .into(),
                4 => format!(". {} '{number}{}'", self.pick(&["=", "=", "!="]), self.pick(&["", "", "1"])),
                5 => self.pick(&["local-name() = 'a'", "name() != 'b'", "text() = '1'"]).into(),
                _ => self.pick(&["a", "b", "*", "not(c)", "../@x = 1"]).into(),
            };
        };
        let path = self.relative(inner);
        match self.0.u32(..22) {
            0..=4 => path,
            5 | 6 => format!("not({path})"),
            7..=9 => format!("{path} {} '{number}'", self.pick(&["=", "=", "!=", ">"])),
            10 => format!("{path} = {}", self.pick(&["@x", ".", "a", "../@y"])),
            11 | 12 => format!("count({path}) {} {number}", self.pick(&["=", ">", "<"])),
            13 => format!("sum({path}/@x) > {number}"),
            14 | 15 => format!("({}) {} ({})", self.condition(inner), self.pick(&["and", "or"]), self.condition(depth)),
            16 => format!("{} = {}/@y", self.pick(&["@x", "*/@x"]), self.absolute(inner)),
            17 => format!("count(*) < count({})", self.absolute(inner)),
            18 => {
                format!("{} $m in {path} satisfies $m/@x = {}", self.pick(&["some", "every"]), self.pick(&["1", "@x"]))
            }
            19 => format!("contains({}, '{number}')", self.value(inner)),
            20 => {
                format!("@x = {}/*[{}]/@y", self.pick(&["..", "ancestor::a[1]"]), self.pick(&["last()", "last() - 1"]))
            }
            _ => self.condition(0),
        }
    }

    /// One string, from a node.
    fn value(&mut self, depth: u32) -> String {
        let path = self.relative(depth.saturating_sub(1));
        match self.0.u32(..10) {
            0 => "string()".into(),
            1 => "name() || @x".into(),
            2..=4 => format!("string(count({path}))"),
            5 | 6 => format!("string-join({path}, '|')"),
            7 => format!("string(({path})[1])"),
            8 => format!("string-join(({path}) ! name(), ' ')"),
            _ => format!("string-join(({}/@x, {path}))", self.pick(&["/*", "/*[1]", "(//b)[1]", "/*[1]/a[1]"])),
        }
    }
}
