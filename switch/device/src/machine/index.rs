//! Finds the entry of a table that a packet hits.
//!
//! A large lab's tables outgrow the processor's cache, so a lookup reads little: the head of a hash
//! chain, and one short row for each entry on it. Entries are hashed by their exact fields and their
//! prefix, and a lookup tries each prefix length in use. A chain is in order of falling priority.

use std::hash::Hasher;

use rustc_hash::FxHasher;
use smallvec::SmallVec;
use twinpath_program::{Layout, Words};
use twinpath_proto::low_bits;

/// This ends a chain.
const NO_ROW: u32 = u32::MAX;

/// What tells one entry from another.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Key {
    /// A value and a mask for each field, or for a range its two ends.
    pub fields: SmallVec<[(u64, u64); 3]>,
    pub priority: i32,
}

impl Key {
    /// Its values, and its masks.
    fn pack(&self, layout: &Layout) -> [Words; 2] {
        [layout.pack(|nth, _| self.fields[nth].0), layout.pack(|nth, _| self.fields[nth].1)]
    }
}

/// A row has the next row of its chain and its action in one word, then the key's values, its masks,
/// and the action's parameters.
#[inline(always)]
fn row_length(layout: &Layout) -> usize {
    1 + 2 * layout.words + layout.most_parameters
}

#[inline(always)]
fn prefix_of(layout: &Layout, masks: &[u64]) -> u64 {
    masks.get(layout.prefix_bits.0).map_or(0, |mask| mask & layout.prefix_bits.1)
}

pub struct Hit<'a> {
    pub row: usize,
    pub action: usize,
    /// There may be more than the action has.
    pub parameters: &'a [u64],
}

struct Row<'a> {
    action: usize,
    values: &'a [u64],
    masks: &'a [u64],
    parameters: &'a [u64],
}

/// An entry keeps its row until it is removed.
#[derive(Debug, Default)]
pub struct Index {
    /// The masks of the prefixes that have been used, longest first. A table without prefixes has 0.
    prefixes: SmallVec<[u64; 2]>,
    /// The first row of each chain. Their number is a power of two, and about twice that of the rows.
    heads: SmallVec<[u32; 4]>,
    rows: Vec<u64>,
    priorities: Vec<i32>,
    free: Vec<usize>,
}

impl Index {
    pub fn len(&self) -> usize {
        self.priorities.len() - self.free.len()
    }

    #[inline(always)]
    fn row(&self, layout: &Layout, row: usize) -> Row<'_> {
        let words = &self.rows[row * row_length(layout)..][..row_length(layout)];
        let (values, rest) = words[1..].split_at(layout.words);
        let (masks, parameters) = rest.split_at(layout.words);
        Row { action: (words[0] >> 32) as usize, values, masks, parameters }
    }

    #[inline(always)]
    fn head(&self, layout: &Layout, values: &[u64], prefix: u64) -> usize {
        let mut hasher = FxHasher::default();
        for (word, (value, exact)) in values.iter().zip(layout.exact_bits).enumerate() {
            let prefix = if word == layout.prefix_bits.0 { prefix } else { 0 };
            hasher.write_u64(value & (exact | prefix));
        }
        hasher.finish() as usize & self.heads.len().wrapping_sub(1)
    }

    fn head_of(&self, layout: &Layout, row: usize) -> usize {
        let Row { values, masks, .. } = self.row(layout, row);
        self.head(layout, values, prefix_of(layout, masks))
    }

    #[inline(always)]
    fn chain(&self, layout: &Layout, head: usize) -> impl Iterator<Item = usize> {
        let some = |row: u32| (row != NO_ROW).then_some(row as usize);
        let first = self.heads.get(head).copied().and_then(some);
        std::iter::successors(first, move |row| some(self.rows[row * row_length(layout)] as u32))
    }

    /// Makes `next` follow the row `before`, or else begin the chain. Gives the row that did.
    fn link(&mut self, layout: &Layout, head: usize, before: Option<usize>, next: u32) -> u32 {
        let Some(before) = before else { return std::mem::replace(&mut self.heads[head], next) };
        let word = &mut self.rows[before * row_length(layout)];
        std::mem::replace(word, *word & !low_bits(32) | u64::from(next)) as u32
    }

    fn link_in(&mut self, layout: &Layout, head: usize, before: Option<usize>, row: usize) {
        let next = self.link(layout, head, before, row as u32);
        self.link(layout, head, Some(row), next);
    }

    /// `key` has exactly the layout's words.
    #[inline(always)]
    pub fn lookup<'a>(&'a self, layout: &Layout, key: &[u64]) -> Option<Hit<'a>> {
        assert_eq!(key.len(), layout.words);
        for &prefix in &self.prefixes {
            for row in self.chain(layout, self.head(layout, key, prefix)) {
                let Row { action, values, masks, parameters } = self.row(layout, row);
                let mut words = key.iter().zip(masks).zip(values);
                // A shorter prefix may share the chain by chance, and must wait for its turn.
                if words.all(|((word, mask), value)| word & mask == *value)
                    && prefix_of(layout, masks) == prefix
                {
                    return Some(Hit { row, action, parameters });
                }
            }
        }
        None
    }

    /// The row of the entry with this very key.
    pub fn find(&self, layout: &Layout, key: &Key) -> Option<usize> {
        let [values, masks] = key.pack(layout);
        let head = self.head(layout, &values[..layout.words], prefix_of(layout, &masks));
        self.chain(layout, head).find(|&row| {
            let held = self.row(layout, row);
            values.starts_with(held.values)
                && masks.starts_with(held.masks)
                && self.priorities[row] == key.priority
        })
    }

    /// Adds an entry whose key is not there yet, behind those of the same priority. Gives its row.
    pub fn insert(&mut self, layout: &Layout, key: &Key, action: usize, given: &[u64]) -> usize {
        if 2 * self.len() >= self.heads.len() {
            self.double_heads(layout);
        }
        let row = self.free.pop().unwrap_or_else(|| {
            self.rows.resize(self.rows.len() + row_length(layout), 0);
            self.priorities.push(0);
            self.priorities.len() - 1
        });
        let ([values, masks], words) = (key.pack(layout), layout.words);
        let held = &mut self.rows[row * row_length(layout) + 1..];
        held[..words].copy_from_slice(&values[..words]);
        held[words..2 * words].copy_from_slice(&masks[..words]);
        self.priorities[row] = key.priority;
        self.set_action(layout, row, action, given);

        let prefix = prefix_of(layout, &masks);
        if let Err(place) = self.prefixes.binary_search_by(|other| prefix.cmp(other)) {
            self.prefixes.insert(place, prefix);
        }
        let head = self.head_of(layout, row);
        let goes_first = |&other: &usize| self.priorities[other] >= key.priority;
        let before = self.chain(layout, head).take_while(goes_first).last();
        self.link_in(layout, head, before, row);
        row
    }

    pub fn set_action(&mut self, layout: &Layout, row: usize, action: usize, given: &[u64]) {
        let held = &mut self.rows[row * row_length(layout)..][..row_length(layout)];
        held[0] = (action as u64) << 32 | held[0] & low_bits(32);
        held[1 + 2 * layout.words..][..given.len()].copy_from_slice(given);
    }

    pub fn remove(&mut self, layout: &Layout, row: usize) {
        let head = self.head_of(layout, row);
        let before = self.chain(layout, head).take_while(|&other| other != row).last();
        let next = self.link(layout, head, Some(row), NO_ROW);
        self.link(layout, head, before, next);
        self.free.push(row);
    }

    /// Each chain splits in two, which keep its order.
    fn double_heads(&mut self, layout: &Layout) {
        let rows: Vec<_> =
            (0..self.heads.len()).flat_map(|head| self.chain(layout, head)).collect();
        self.heads = SmallVec::from_elem(NO_ROW, (2 * self.heads.len()).max(1));
        for row in rows.into_iter().rev() {
            self.link_in(layout, self.head_of(layout, row), None, row);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use twinpath_program::{KeyField, MAX_WORDS, MatchKind, Slot};

    use super::*;
    use crate::machine::prefix_mask;

    fn field(slot: Slot, kind: MatchKind, width: u32) -> KeyField {
        KeyField { name: String::new(), kind, slot, width, mask: u64::MAX }
    }

    /// Only a field's first and last two bits are drawn, so that packets hit entries.
    fn draw(rng: &mut ChaCha8Rng, field: &KeyField) -> u64 {
        rng.random::<u64>() & (prefix_mask(2, field.width) | 3)
    }

    fn draw_key(rng: &mut ChaCha8Rng, fields: &[KeyField]) -> Key {
        let draw_field = |field: &KeyField| {
            let mask = match field.kind {
                MatchKind::Exact => low_bits(field.width),
                MatchKind::Lpm => prefix_mask(rng.random_range(0..=field.width), field.width),
                MatchKind::Ternary | MatchKind::Range => draw(rng, field),
            };
            (draw(rng, field) & mask, mask)
        };
        Key { fields: fields.iter().map(draw_field).collect(), priority: rng.random_range(0..3) }
    }

    #[test]
    fn a_lookup_finds_what_a_search_of_all_entries_finds() {
        for seed in 0..200 {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let prefix_at = rng.random_range(0..6);
            let fields = (0..rng.random_range(1..=MAX_WORDS)).map(|slot| {
                let other = [MatchKind::Exact, MatchKind::Ternary][rng.random_range(0..2)];
                let kind = if slot == prefix_at { MatchKind::Lpm } else { other };
                field(slot, kind, [2, 9, 32, 64][rng.random_range(0..4)])
            });
            let fields: Vec<_> = fields.collect();
            let layout = Layout::new(&fields, 1).unwrap();
            let (mut index, mut held) = (Index::default(), Vec::<(Key, usize)>::new());
            for step in 0..300 {
                let key = match rng.random_range(0..3 * held.len() + 1) {
                    nth if nth < held.len() => held[nth].0.clone(),
                    _ => draw_key(&mut rng, &fields),
                };
                let place = held.iter().position(|(other, _)| *other == key);
                assert_eq!(index.find(&layout, &key).is_some(), place.is_some(), "seed {seed}");
                match index.find(&layout, &key).zip(place) {
                    Some((row, place)) if step % 4 == 0 => {
                        index.set_action(&layout, row, step, &[step as u64]);
                        held[place].1 = step;
                    }
                    Some((row, place)) => {
                        index.remove(&layout, row);
                        held.remove(place);
                    }
                    None => {
                        index.insert(&layout, &key, step, &[step as u64]);
                        held.push((key, step));
                    }
                }
                let packet: Vec<_> = fields.iter().map(|field| draw(&mut rng, field)).collect();
                let matches = |(key, _): &&(Key, usize)| {
                    key.fields.iter().zip(&packet).all(|(&(value, mask), got)| got & mask == value)
                };
                let rank = |(key, _): &&(Key, usize)| {
                    Reverse((key.fields.get(prefix_at).map(|&(_, mask)| mask), key.priority))
                };
                let expected = held.iter().filter(matches).min_by_key(rank);
                let words = layout.pack(|_, slot| packet[slot]);
                assert_eq!(
                    index
                        .lookup(&layout, &words[..layout.words])
                        .map(|hit| (hit.action, hit.parameters[0])),
                    expected.map(|&(_, step)| (step, step as u64)),
                    "seed {seed}"
                );
                assert_eq!(index.len(), held.len());
            }
        }
    }

    #[test]
    fn a_key_of_five_words_is_too_wide() {
        let fields: Vec<_> = (0..5).map(|slot| field(slot, MatchKind::Ternary, 33)).collect();
        assert!(Layout::new(&fields[..4], 0).is_some());
        assert!(Layout::new(&fields, 0).is_none());
    }
}
