//! Unaligned PER (X.691) to a tree. `asn1-codecs` reads each primitive; the table says which comes next.

use asn1_codecs::uper::decode as per;
use asn1_codecs::{PerCodecData, PerCodecError};
use serde_json::{Map, Value, json};

use crate::fault::Fault;
use crate::hex::to_hex;
use crate::jer::check_size;
use crate::schema::{Bounds, Field, Kind, Need, Type};

/// The most values that one message may decode to. Entries of no width would otherwise multiply without bound.
const MAX_VALUES: usize = 500_000;

impl Type {
    /// Decodes one value, which only zeros may follow. Extensions that the table lacks are stepped over.
    pub fn decode(self, octets: &[u8]) -> Result<Value, Fault> {
        Decoder::new(octets, &mut { MAX_VALUES }).whole(self.0)
    }

    /// Decodes one value from a transport block, whose padding may hold anything (TS 38.331 8.5).
    pub fn decode_padded(self, octets: &[u8]) -> Result<Value, Fault> {
        Ok(Decoder::new(octets, &mut { MAX_VALUES }).value(self.0)?.unwrap_or_default())
    }
}

impl From<PerCodecError> for Fault {
    fn from(_: PerCodecError) -> Self {
        Self::new("the encoding ends here: it is cut short, or is another message")
    }
}

struct Decoder<'a> {
    data: PerCodecData,
    budget: &'a mut usize,
    /// Whether the part of the message that is left unread has begun.
    stopped: bool,
}

impl<'a> Decoder<'a> {
    fn new(octets: &[u8], budget: &'a mut usize) -> Self {
        Self { data: PerCodecData::from_slice_uper(octets), budget, stopped: false }
    }

    fn whole(mut self, kind: &'static Kind) -> Result<Value, Fault> {
        let value = self.value(kind)?.unwrap_or_default();
        while !self.stopped
            && let Ok(bit) = per::decode_bool(&mut self.data)
        {
            if bit {
                return Err(Fault::new("data follows the end of the encoding: it may be another message"));
            }
        }
        Ok(value)
    }

    /// The next value; none if it is an alternative of a later release.
    fn value(&mut self, kind: &'static Kind) -> Result<Option<Value>, Fault> {
        *self.budget = self.budget.checked_sub(1).ok_or_else(|| Fault::new(format!("over {MAX_VALUES} values")))?;
        Ok(Some(match kind.resolved() {
            Kind::Null | Kind::Named(_) => Value::Null,
            Kind::Unread => {
                self.stopped = true;
                return Ok(None);
            }
            Kind::Boolean => per::decode_bool(&mut self.data)?.into(),
            &Kind::Integer(bounds) => self.integer(bounds)?.into(),
            Kind::Enumerated(root, added) => match self.select(root, added)? {
                (Some(name), _) => name.as_str().into(),
                (None, _) => return Ok(None),
            },
            Kind::Bits(size) => {
                let (low, high) = limits(*size);
                let mut bits = per::decode_bitstring(&mut self.data, low, high, false)?;
                let length = bits.len();
                bits.force_align();
                bits.set_uninitialized(false);
                let hex = to_hex(bits.as_raw_slice());
                if low.is_some() && low == high { hex.into() } else { json!({ "value": hex, "length": length }) }
            }
            Kind::Octets(size) => to_hex(&self.octets(*size)?).into(),
            Kind::Containing(name) => Decoder::new(&self.octets(None)?, self.budget).whole(Kind::named(name))?,
            Kind::List(size, entry) => {
                let (low, high) = limits(Some(*size));
                let len = per::decode_length_determinent(&mut self.data, low, high, false)?;
                check_size(len, *size)?;
                let entries = (0..len).map(|index| self.value(entry).map_err(|fault| fault.at(index)));
                entries.filter_map(Result::transpose).collect::<Result<_, _>>()?
            }
            &Kind::Sequence(ref root, ref groups, lenient) => {
                let mut values = Map::new();
                if self.fields(root, groups.is_some(), &mut values)? {
                    self.extensions(groups.as_deref().unwrap_or_default(), lenient, &mut values)?;
                }
                values.into()
            }
            Kind::Choice(root, added) => {
                let (field, extended) = self.select(root, added)?;
                let open = extended.then(|| self.octets(None)).transpose()?;
                let Some(field) = field else { return Ok(None) };
                let value = match open {
                    Some(octets) => Decoder::new(&octets, self.budget).value(&field.kind),
                    None => self.value(&field.kind),
                };
                json!({ &field.name: value.map_err(|fault| fault.within(&field.name))? })
            }
        }))
    }

    fn integer(&mut self, (low, high): Bounds) -> Result<i64, Fault> {
        let value = per::decode_integer(&mut self.data, Some(low.into()), Some(high.into()), false)?.0 as i64;
        (value <= high).then_some(value).ok_or_else(|| Fault::new(format!("{value} is outside {low} to {high}")))
    }

    fn octets(&mut self, size: Option<Bounds>) -> Result<Vec<u8>, Fault> {
        let (low, high) = limits(size);
        Ok(per::decode_octetstring(&mut self.data, low, high, false)?)
    }

    /// The chosen alternative or enumerated value, and whether it lies after the extension marker.
    fn select<T>(
        &mut self,
        root: &'static [T],
        added: &'static Option<Vec<T>>,
    ) -> Result<(Option<&'static T>, bool), Fault> {
        let (index, extended) = per::decode_choice_idx(&mut self.data, 0, root.len() as i128 - 1, added.is_some())?;
        let among = if extended { added.as_deref().unwrap_or_default() } else { root };
        match usize::try_from(index).ok().and_then(|index| among.get(index)) {
            None if !extended => Err(Fault::new(format!("it has no alternative {index}"))),
            chosen => Ok((chosen, extended)),
        }
    }

    /// Reads the root of a sequence, or one extension group. Returns whether extensions follow.
    fn fields(
        &mut self,
        fields: &'static [Field],
        marker: bool,
        values: &mut Map<String, Value>,
    ) -> Result<bool, Fault> {
        let optional = fields.iter().filter(|field| field.need != Need::Mandatory).count();
        let (present, extended) = per::decode_sequence_header(&mut self.data, marker, optional)?;
        let mut present = present.into_iter();
        for field in fields {
            if !self.stopped
                && (field.need == Need::Mandatory || present.next() == Some(true))
                && let Some(value) = self.value(&field.kind).map_err(|fault| fault.within(&field.name))?
            {
                values.insert(field.name.clone(), value);
            }
        }
        Ok(extended && !self.stopped)
    }

    /// X.691 19.7 to 19.9: a bitmap of the additions, then each one that is present as an open type.
    fn extensions(
        &mut self,
        groups: &'static [Vec<Field>],
        lenient: bool,
        values: &mut Map<String, Value>,
    ) -> Result<(), Fault> {
        let count = per::decode_length_determinent(&mut self.data, None, None, true)?;
        let (present, _) = per::decode_sequence_header(&mut self.data, false, count)?;
        for index in present.iter_ones() {
            let octets = self.octets(None)?;
            let Some(group) = groups.get(index) else { continue };
            let mut added = Map::new();
            match Decoder::new(&octets, self.budget).fields(group, false, &mut added) {
                Ok(_) => values.append(&mut added),
                Err(_) if lenient => {}
                Err(fault) => return Err(fault),
            }
        }
        Ok(())
    }
}

fn limits(size: Option<Bounds>) -> (Option<i128>, Option<i128>) {
    size.map(|(low, high)| (low.into(), high.into())).unzip()
}
