//! XER (X.693), as programs built on asn1c print it, to a tree.

use roxmltree::Node;
use serde_json::{Map, Value, json};

use crate::fault::Fault;
use crate::jer::Presence;
use crate::schema::{Kind, Type};

/// Far above the nesting of any RRC message, and far below what would exhaust the stack.
const MAX_DEPTH: usize = 100;

impl Type {
    /// Reads and checks one value, whose outermost element may have any name.
    pub fn read_xer(self, text: &str) -> Result<Value, Fault> {
        if depth(text) > MAX_DEPTH {
            return Err(Fault::new(format!("the XML is nested over the limit of {MAX_DEPTH} levels")));
        }
        let document = roxmltree::Document::parse(text);
        let document = document.map_err(|error| Fault::new(format!("the XML cannot be read: {error}")))?;
        let mut tree = value(self.0, document.root_element());
        self.check(&mut tree, Presence::Complete)?;
        Ok(tree)
    }
}

fn depth(text: &str) -> usize {
    let mut open = 0_usize;
    let mut deepest = 0;
    for tag in text.split('<').skip(1) {
        if tag.starts_with('/') {
            open = open.saturating_sub(1);
        } else if !tag.split_once('>').is_some_and(|(name, _)| name.ends_with('/') && !name.contains(['"', '\''])) {
            open += 1;
        }
        deepest = deepest.max(open);
    }
    deepest
}

fn children<'a>(element: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    element.children().filter(Node::is_element)
}

/// The content of an element. What does not fit the type is left for the check to refuse.
fn value(kind: &'static Kind, element: Node) -> Value {
    let text = || element.text().unwrap_or_default().split_whitespace().collect::<String>();
    // Booleans and enumerated values are empty elements, which in a list have no element around them.
    let word = || children(element).next().unwrap_or(element).tag_name().name();
    match kind.resolved() {
        Kind::Null | Kind::Named(_) => Value::Null,
        Kind::Unread => json!({}),
        Kind::Boolean => word().parse::<bool>().map_or_else(|_| word().into(), Value::from),
        Kind::Enumerated(..) => word().into(),
        Kind::Containing(name) if children(element).next().is_some() => {
            value(Kind::named(name), children(element).find(|inner| inner.has_tag_name(&**name)).unwrap_or(element))
        }
        Kind::Integer(_) | Kind::Bits(_) | Kind::Octets(_) | Kind::Containing(_) => text().into(),
        Kind::List(_, entry) => children(element).map(|child| list_entry(entry, child)).collect(),
        Kind::Sequence(..) | Kind::Choice(..) => fields(kind, children(element)).into(),
    }
}

/// A choice in a list may be just its alternative.
fn list_entry(kind: &'static Kind, element: Node) -> Value {
    let is_alternative = kind.fields().iter().any(|field| element.has_tag_name(&*field.name));
    match kind.resolved() {
        Kind::Choice(..) if is_alternative => fields(kind, [element].into_iter()).into(),
        _ => value(kind, element),
    }
}

fn fields<'a>(kind: &'static Kind, elements: impl Iterator<Item = Node<'a, 'a>>) -> Map<String, Value> {
    let known = kind.fields();
    // asn1c may put the fields of an extension group in an element `ext1`, `ext2` and so on.
    let is_group =
        |element: &Node| element.tag_name().name().strip_prefix("ext").is_some_and(|n| n.parse::<u8>().is_ok());
    let mut values = Map::new();
    for outer in elements {
        let members: Vec<Node> = if is_group(&outer) { children(outer).collect() } else { vec![outer] };
        for element in members {
            let name = element.tag_name().name();
            let field = known.iter().find(|field| field.name == name);
            values.insert(name.into(), field.map_or(json!({}), |field| value(&field.kind, element)));
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_value_is_read() {
        let xer = "<PUCCH-Config>
            <resourceToAddModList><PUCCH-Resource>
                <pucch-ResourceId>3</pucch-ResourceId><startingPRB>0</startingPRB>
                <intraSlotFrequencyHopping><enabled/></intraSlotFrequencyHopping>
                <format><format2><nrofPRBs>8</nrofPRBs><nrofSymbols>1</nrofSymbols>
                    <startingSymbolIndex>13</startingSymbolIndex></format2></format>
            </PUCCH-Resource></resourceToAddModList>
            <format1><release></release></format1>
            <dl-DataToUL-ACK><INTEGER>4</INTEGER><INTEGER>6</INTEGER></dl-DataToUL-ACK>
            <ext1><numberOfBitsForPUCCH-ResourceIndicatorDCI-1-2-r16>2</numberOfBitsForPUCCH-ResourceIndicatorDCI-1-2-r16></ext1>
        </PUCCH-Config>";
        let format = json!({ "format2": { "nrofPRBs": 8, "nrofSymbols": 1, "startingSymbolIndex": 13 } });
        let expected = json!({
            "resourceToAddModList": [
                { "pucch-ResourceId": 3, "startingPRB": 0, "intraSlotFrequencyHopping": "enabled", "format": format },
            ],
            "format1": { "release": null },
            "dl-DataToUL-ACK": [4, 6],
            "numberOfBitsForPUCCH-ResourceIndicatorDCI-1-2-r16": 2,
        });
        let kind = Type::named("PUCCH-Config").unwrap();
        assert_eq!(kind.read_xer(xer), Ok(expected));
        assert_eq!(
            kind.read_xer(&xer.replace(">13<", ">14<")).unwrap_err().message,
            "\"14\" does not fit: use a whole number from 0 to 13"
        );
        assert!(kind.read_xer(&"<a>".repeat(100_000)).is_err());
    }
}
