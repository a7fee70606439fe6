//! A tree to unaligned PER. `asn1-codecs` cannot write extensions, so the bits are placed here.

use serde_json::Value;

use crate::fault::Fault;
use crate::hex::from_hex;
use crate::jer::{Presence, check_size};
use crate::schema::{Bounds, Field, Kind, Need, Type};

/// From this length on, X.691 11.9.3.8 cuts a string into fragments. No RRC message is that long.
const FRAGMENT: usize = 16_384;

impl Type {
    /// Encodes in whole octets what [`check`](Self::check) leaves of a tree.
    pub fn encode(self, value: &Value) -> Result<Vec<u8>, Fault> {
        let mut value = value.clone();
        self.check(&mut value, Presence::Complete)?;
        Encoder::whole(|encoder| encoder.value(self.0, &value))
    }
}

#[derive(Default)]
struct Encoder {
    octets: Vec<u8>,
    bits: usize,
}

impl Encoder {
    /// A complete encoding, which has at least one octet (X.691 11.1).
    fn whole(write: impl FnOnce(&mut Self) -> Result<(), Fault>) -> Result<Vec<u8>, Fault> {
        let mut encoder = Self::default();
        write(&mut encoder)?;
        if encoder.octets.is_empty() {
            encoder.octets.push(0);
        }
        Ok(encoder.octets)
    }

    fn value(&mut self, kind: &'static Kind, value: &Value) -> Result<(), Fault> {
        match kind.resolved() {
            Kind::Null | Kind::Named(_) => {}
            Kind::Unread => return Err(not_described()),
            Kind::Boolean => self.bit(value == true),
            &Kind::Integer(bounds) => self.integer(value.as_i64().unwrap_or_default(), bounds),
            Kind::Enumerated(root, added) => {
                self.select(root, added, |name| value == name)?;
            }
            Kind::Bits(size) => self.bit_string(value, *size)?,
            Kind::Octets(size) => self.octet_string(&octets(value)?, *size)?,
            Kind::Containing(name) => self.open_type(|inner| inner.value(Kind::named(name), value))?,
            Kind::List(size, entry) => {
                let entries = value.as_array().map_or(&[][..], Vec::as_slice);
                self.length(entries.len(), Some(*size))?;
                for (index, value) in entries.iter().enumerate() {
                    self.value(entry, value).map_err(|fault| fault.at(index))?;
                }
            }
            Kind::Sequence(root, groups, _) => self.sequence(kind, root, groups.as_deref(), value)?,
            Kind::Choice(root, added) => match self.select(root, added, |field| value.get(&field.name).is_some())? {
                (field, false) => self.field(field, value)?,
                (field, true) => self.open_type(|inner| inner.field(field, value))?,
            },
        }
        Ok(())
    }

    /// X.691 19.
    fn sequence(
        &mut self,
        kind: &'static Kind,
        root: &'static [Field],
        groups: Option<&'static [Vec<Field>]>,
        value: &Value,
    ) -> Result<(), Fault> {
        let fields = kind.fields();
        let mut keys = value.as_object().into_iter().flat_map(|values| values.keys());
        if let Some(key) = keys.find(|key| !fields.iter().any(|field| field.name == **key)) {
            return Err(not_described().within(key));
        }

        let Some(groups) = groups else { return self.fields(root, value) };
        let is_present = |group: &[Field]| group.iter().any(|field| value.get(&field.name).is_some());
        let extended = groups.iter().any(|group| is_present(group));
        self.bit(extended);
        self.fields(root, value)?;
        if !extended {
            return Ok(());
        }

        self.small_number(groups.len() - 1);
        for group in groups {
            self.bit(is_present(group));
        }
        for group in groups.iter().filter(|group| is_present(group)) {
            self.open_type(|inner| inner.fields(group, value))?;
        }
        Ok(())
    }

    /// The root of a sequence or one extension group: which optional fields are present, then the fields.
    fn fields(&mut self, fields: &'static [Field], sequence: &Value) -> Result<(), Fault> {
        for field in fields.iter().filter(|field| field.need != Need::Mandatory) {
            self.bit(sequence.get(&field.name).is_some());
        }
        for field in fields {
            if sequence.get(&field.name).is_some() {
                self.field(field, sequence)?;
            } else if field.need == Need::Mandatory {
                return Err(Fault::new(format!("`{}` is mandatory: add it", field.name)));
            }
        }
        Ok(())
    }

    fn field(&mut self, field: &'static Field, parent: &Value) -> Result<(), Fault> {
        self.value(&field.kind, &parent[&field.name]).map_err(|fault| fault.within(&field.name))
    }

    /// Writes the index of an alternative or enumerated value. Gives it, and whether it follows the extension marker.
    fn select<T>(
        &mut self,
        root: &'static [T],
        added: &'static Option<Vec<T>>,
        is_chosen: impl Fn(&T) -> bool,
    ) -> Result<(&'static T, bool), Fault> {
        let in_root = root.iter().position(&is_chosen);
        if added.is_some() {
            self.bit(in_root.is_none());
        }
        if let Some(index) = in_root {
            self.integer(index as i64, (0, root.len() as i64 - 1));
            return Ok((&root[index], false));
        }

        let added = added.as_deref().unwrap_or_default();
        let index = added.iter().position(is_chosen).ok_or_else(not_described)?;
        self.small_number(index);
        Ok((&added[index], true))
    }

    fn bit_string(&mut self, value: &Value, size: Option<Bounds>) -> Result<(), Fault> {
        let octets = octets(value.get("value").unwrap_or(value))?;
        let len = match size {
            Some((low, high)) if low == high => low as usize,
            _ => value["length"].as_u64().map_or(8 * octets.len(), |len| len as usize),
        };
        if len > 8 * octets.len() {
            return Err(Fault::new(format!("{} octets do not hold {len} bits: give them all", octets.len())));
        }

        self.length(len, size)?;
        for index in 0..len {
            self.bit(octets[index / 8] << (index % 8) & 0x80 != 0);
        }
        Ok(())
    }

    fn octet_string(&mut self, octets: &[u8], size: Option<Bounds>) -> Result<(), Fault> {
        self.length(octets.len(), size)?;
        for &octet in octets {
            self.number(octet.into(), 8);
        }
        Ok(())
    }

    /// X.691 11.2.
    fn open_type(&mut self, write: impl FnOnce(&mut Self) -> Result<(), Fault>) -> Result<(), Fault> {
        self.octet_string(&Self::whole(write)?, None)
    }

    /// X.691 11.9.
    fn length(&mut self, len: usize, size: Option<Bounds>) -> Result<(), Fault> {
        if let Some(size) = size {
            check_size(len, size)?;
        }
        match size {
            Some(size) if size.1 < 65_536 => self.integer(len as i64, size),
            _ if len < 128 => self.number(len as u64, 8),
            _ if len < FRAGMENT => self.number(0x8000 | len as u64, 16),
            _ => return Err(Fault::new(format!("its length is {len}: keep it below {FRAGMENT}"))),
        }
        Ok(())
    }

    /// X.691 11.6. No type of the table has over 64 additions.
    fn small_number(&mut self, number: usize) {
        self.number(number as u64, 7);
    }

    /// X.691 11.5.
    fn integer(&mut self, value: i64, (low, high): Bounds) {
        self.number(value.abs_diff(low), u64::BITS - high.abs_diff(low).leading_zeros());
    }

    fn number(&mut self, number: u64, width: u32) {
        for place in (0..width).rev() {
            self.bit(number >> place & 1 == 1);
        }
    }

    fn bit(&mut self, bit: bool) {
        if self.bits.is_multiple_of(8) {
            self.octets.push(0);
        }
        self.octets[self.bits / 8] |= u8::from(bit) << (7 - self.bits % 8);
        self.bits += 1;
    }
}

fn octets(value: &Value) -> Result<Vec<u8>, Fault> {
    from_hex(value.as_str().ok_or_else(|| Fault::new("give it as a hexadecimal string"))?)
}

fn not_described() -> Fault {
    Fault::new("nrul cannot encode it: leave it out")
}
