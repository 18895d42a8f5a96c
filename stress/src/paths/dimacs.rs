//! Reads the `.gr` format of the 9th DIMACS challenge, as people save it.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::graph::{Arc, Graph};

const MAX_NODE_ID: u64 = 1 << 28;
const MAX_ARCS: u64 = 1 << 30;
/// Memory is taken for every id up to the highest. Above this id, the arcs must justify it.
const FREE_NODE_IDS: u64 = 1 << 24;
const NODE_IDS_PER_ARC: u64 = 16;
/// Only a comment may be longer.
const MAX_LINE_BYTES: usize = 4096;
const QUOTED_CHARACTERS: usize = 40;
const IS_IT_CUT: &str = "; is it cut short?";
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// DOS tools end a text file with this byte.
const END_OF_TEXT: u8 = 0x1a;

/// Something wrong with a file, and where.
#[derive(Debug)]
pub struct Problem {
    line: u64,
    cause: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.cause)
    }
}

impl std::error::Error for Problem {}

/// A file that was read whole.
#[derive(Debug)]
pub struct GraphFile {
    /// Its graph, with the file's own node ids.
    pub graph: Graph,
    /// Where it holds more than its `p` line says, or may be cut.
    pub warnings: Vec<Problem>,
    /// By id: whether an arc names it or the `p` line counts it.
    is_node: Vec<bool>,
}

impl GraphFile {
    /// The file's node ids, in order. There is at least one.
    pub fn node_ids(&self) -> impl DoubleEndedIterator<Item = u32> {
        (0..self.is_node.len() as u32).filter(|&id| self.is_node[id as usize])
    }
}

/// Reads a graph. Memory follows what the file holds, not what its `p` line promises.
pub fn read(source: impl Read) -> Result<GraphFile, Problem> {
    // UTF-16 is known by its mark. All else stays bytes, so a comment's encoding cannot matter.
    let mut source =
        BufReader::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).build(source));
    let mut parser = Parser::default();
    let mut text = Vec::new();
    loop {
        parser.line += 1;
        let outcome = match read_line(&mut source, &mut text) {
            Ok(true) => parser.parse(&text),
            Ok(false) => return parser.finish(&text),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err("the compressed data is cut short".to_owned())
            }
            Err(error) => Err(error.to_string()),
        };
        outcome.map_err(|cause| Problem { line: parser.line, cause })?;
    }
}

/// Reads up to an LF, a CRLF or a lone CR. False if the input ends first.
fn read_line(source: &mut impl BufRead, text: &mut Vec<u8>) -> io::Result<bool> {
    text.clear();
    loop {
        let buffer = source.fill_buf()?;
        if buffer.is_empty() {
            return Ok(false);
        }
        let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
        let ending = end.map(|end| buffer[end]);
        let length = end.unwrap_or(buffer.len());
        text.extend_from_slice(&buffer[..length]);
        source.consume(length + usize::from(ending.is_some()));
        if text.len() > MAX_LINE_BYTES {
            if !fields(text).any(starts_comment) {
                return Err(io::Error::other(format!(
                    "longer than {MAX_LINE_BYTES} bytes; is this a DIMACS .gr file?"
                )));
            }
            text.truncate(MAX_LINE_BYTES + 1);
        }
        if ending == Some(b'\r') && source.fill_buf()?.starts_with(b"\n") {
            source.consume(1);
        }
        if ending.is_some() {
            return Ok(true);
        }
    }
}

fn fields(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    // Joining files leaves a mark at the start of a later line too.
    let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
    text.split(|&byte| byte.is_ascii_whitespace() || byte == END_OF_TEXT)
        .filter(|field| !field.is_empty())
}

fn starts_comment(field: &[u8]) -> bool {
    matches!(field, [b'c' | b'C' | b'#' | b'%', ..])
}

struct Header {
    line: u64,
    nodes: u64,
    arcs: u64,
}

#[derive(Default)]
struct Parser {
    line: u64,
    header: Option<Header>,
    arcs: Vec<(u32, Arc)>,
    highest_id: u64,
    highest_id_line: u64,
}

impl Parser {
    fn parse(&mut self, text: &[u8]) -> Result<(), String> {
        let mut fields = fields(text).take_while(|field| !starts_comment(field)).fuse();
        let expected = match [(); 5].map(|()| fields.next()) {
            [None, ..] => return Ok(()),
            [Some(b"a" | b"A"), Some(tail), Some(head), Some(weight), None] => {
                return self.add_arc(tail, head, weight);
            }
            [Some(b"p" | b"P"), Some(b"sp" | b"SP"), Some(nodes), Some(arcs), None] => {
                return self.set_header(nodes, arcs);
            }
            [Some(b"a" | b"A"), ..] => "`a FROM TO WEIGHT`",
            [Some(b"p" | b"P"), ..] => "`p sp NODES ARCS`",
            _ if text.contains(&0) => "text (UTF-16 needs its byte-order mark)",
            _ => "an arc (`a`), a comment (`c`) or the `p` line",
        };
        Err(format!("expected {expected}, found {}", quote(text)))
    }

    fn set_header(&mut self, nodes: &[u8], arcs: &[u8]) -> Result<(), String> {
        if let Some(first) = &self.header {
            return Err(format!("a second `p` line; the first is line {}", first.line));
        }
        let nodes = number("node count", nodes, MAX_NODE_ID)?;
        let arcs = number("arc count", arcs, MAX_ARCS)?;
        self.header = Some(Header { line: self.line, nodes, arcs });
        Ok(())
    }

    fn add_arc(&mut self, tail: &[u8], head: &[u8], weight: &[u8]) -> Result<(), String> {
        let tail = number("node id", tail, MAX_NODE_ID)?;
        let head = number("node id", head, MAX_NODE_ID)?;
        let weight = number("weight", weight, u64::MAX)?;
        if self.arcs.len() as u64 == MAX_ARCS {
            return Err(format!("more arcs than the limit of {MAX_ARCS}"));
        }
        if tail.max(head) > self.highest_id {
            (self.highest_id, self.highest_id_line) = (tail.max(head), self.line);
        }
        self.arcs.push((tail as u32, Arc { head: head as u32, weight }));
        Ok(())
    }

    /// Parses what follows the last line ending, and warns if it could be the start of more.
    fn parse_unended(&mut self, text: &[u8]) -> Result<Option<Problem>, Problem> {
        let line = self.line;
        self.parse(text).map_err(|cause| Problem { line, cause: format!("{cause}{IS_IT_CUT}") })?;
        let Some(last_field) = fields(text).last() else { return Ok(None) };
        let ends_in_a_number = text.ends_with(last_field) && !fields(text).any(starts_comment);
        // A `p` line shows whether whole arcs are missing.
        let may_lack_arcs = self.header.is_none() && !text.ends_with(&[END_OF_TEXT]);
        Ok((ends_in_a_number || may_lack_arcs).then(|| {
            let cause = format!("the last line, {}, has no newline and may be cut", quote(text));
            Problem { line, cause }
        }))
    }

    fn finish(mut self, unended: &[u8]) -> Result<GraphFile, Problem> {
        let may_be_cut = self.parse_unended(unended)?;
        let mut warnings = self.compare_with_header()?;
        warnings.extend(may_be_cut);
        let arcs = self.arcs.len() as u64;
        let (declared, header_line) = self.header.map_or((0, 0), |p| (p.nodes, p.line));
        if arcs == 0 && declared == 0 {
            let cause = "the input ends without a node or an arc".to_owned();
            return Err(Problem { line: self.line, cause });
        }
        let (highest, line) = (declared, header_line).max((self.highest_id, self.highest_id_line));
        if highest > FREE_NODE_IDS.max(arcs * NODE_IDS_PER_ARC) {
            let cause = format!(
                "node ids up to {highest} need too much memory for an arc count of {arcs}; \
                 number the nodes consecutively"
            );
            return Err(Problem { line, cause });
        }
        let mut is_node = vec![false; highest as usize + 1];
        for &(tail, arc) in &self.arcs {
            is_node[tail as usize] = true;
            is_node[arc.head as usize] = true;
        }
        let first_id = usize::from(!is_node[0]);
        is_node[first_id..][..declared as usize].fill(true);
        Ok(GraphFile { graph: Graph::new(is_node.len(), &self.arcs), warnings, is_node })
    }

    /// Less than was promised means that data is lost. More loses nothing, so it only warns.
    fn compare_with_header(&self) -> Result<Vec<Problem>, Problem> {
        let mut warnings = Vec::new();
        let Some(Header { line, nodes, arcs }) = self.header else { return Ok(warnings) };
        let found = self.arcs.len() as u64;
        let counts = format!("the `p` line promises {arcs} arcs, but the file has {found}");
        if found < arcs {
            return Err(Problem { line, cause: format!("{counts}{IS_IT_CUT}") });
        } else if found > arcs {
            warnings.push(Problem { line, cause: format!("{counts}; all are used") });
        }
        if self.highest_id > nodes {
            let cause = format!(
                "node {} is past the `p` line's {nodes} nodes; it is used",
                self.highest_id
            );
            warnings.push(Problem { line: self.highest_id_line, cause });
        }
        Ok(warnings)
    }
}

/// A whole number up to `limit`. Data frames write 7 as `7.0`, so a zero fraction is allowed.
fn number(what: &str, field: &[u8], limit: u64) -> Result<u64, String> {
    let unsigned = field.strip_prefix(b"-").or(field.strip_prefix(b"+")).unwrap_or(field);
    let (digits, rest) =
        unsigned.split_at(unsigned.iter().take_while(|b| b.is_ascii_digit()).count());
    // Three zeros could as well be a group of thousands.
    let is_whole = !digits.is_empty()
        && matches!(rest, [] | [b'.', ..] if rest != b".000")
        && rest.iter().skip(1).all(|&byte| byte == b'0');
    let value = digits
        .iter()
        .try_fold(0u64, |value, digit| value.checked_mul(10)?.checked_add(u64::from(digit - b'0')));
    let cause = match value {
        _ if field.starts_with(b"-") && unsigned.iter().any(|b| matches!(b, b'1'..=b'9')) => {
            "is negative".to_owned()
        }
        _ if !is_whole => "is not a whole number in plain digits".to_owned(),
        Some(value) if value <= limit => return Ok(value),
        _ => format!("is above the limit of {limit}"),
    };
    Err(format!("{what} {} {cause}", quote(field)))
}

fn quote(text: &[u8]) -> String {
    let text = String::from_utf8_lossy(text.trim_ascii());
    let mut characters = text.chars();
    let start: String = characters.by_ref().take(QUOTED_CHARACTERS).collect();
    format!("`{}{}`", start.escape_debug(), if characters.next().is_some() { "..." } else { "" })
}
