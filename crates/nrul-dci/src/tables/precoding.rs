//! Precoding information and SRS resource indication (TS 38.212 Tables 7.3.1.1.2-2 to -5 and -28 to -31).

use nrul_config::CodebookSubset;

/// Consecutive codepoints: their layers, first TPMI and last TPMI.
type Run = (u8, u8, u8);

/// The choice of precoding table and column.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PrecodingTable {
    /// The ports of the SRS resource.
    pub ports: u8,
    /// `maxRank`, or 1 with transform precoding.
    pub max_rank: u8,
    pub subset: CodebookSubset,
}

impl PrecodingTable {
    /// The column. That of a more coherent subset continues that of a less coherent one.
    #[inline]
    fn runs(self) -> impl Iterator<Item = Run> {
        let [non_coherent, partial, full]: [&[Run]; 3] = match (self.ports, self.max_rank) {
            (4, 2..) => [
                &[(1, 0, 3), (2, 0, 5), (3, 0, 0), (4, 0, 0)],
                &[(1, 4, 11), (2, 6, 13), (3, 1, 2), (4, 1, 2)],
                &[(1, 12, 27), (2, 14, 21), (3, 3, 6), (4, 3, 4)],
            ],
            (4, _) => [&[(1, 0, 3)], &[(1, 4, 11)], &[(1, 12, 27)]],
            (2, 2..) => [&[(1, 0, 1), (2, 0, 0)], &[], &[(1, 2, 5), (2, 1, 2)]],
            (2, _) => [&[(1, 0, 1)], &[], &[(1, 2, 5)]],
            _ => [&[(1, 0, 0)], &[], &[]],
        };
        let parts = match self.subset {
            CodebookSubset::NonCoherent => 1,
            CodebookSubset::PartiallyCoherent => 2,
            CodebookSubset::FullyCoherent => 3,
        };
        [non_coherent, partial, full].into_iter().take(parts).flatten().copied()
    }

    /// How many codepoints are not reserved.
    pub fn len(self) -> usize {
        self.runs().map(|(_, first, last)| usize::from(last - first) + 1).sum()
    }

    /// The layers and TPMI of a codepoint.
    #[inline]
    pub fn row(self, mut codepoint: u32) -> Option<(u8, u8)> {
        for (layers, first, last) in self.runs() {
            match codepoint.checked_sub(u32::from(last - first) + 1) {
                Some(rest) => codepoint = rest,
                None => return Some((layers, first + codepoint as u8)),
            }
        }
        None
    }
}

/// For each SRI codepoint of a non-codebook PUSCH, a mask of the SRS resources that it selects.
pub(crate) fn sri_subsets(resources: usize, max_layers: u8) -> impl Iterator<Item = u8> {
    const ORDER: [u8; 15] = [1, 2, 4, 8, 0b11, 0b101, 0b1001, 0b110, 0b1010, 0b1100, 0b111, 0b1011, 0b1101, 0b1110, 15];
    ORDER.into_iter().filter(move |mask| mask >> resources.clamp(1, 4) == 0 && mask.count_ones() <= max_layers.into())
}

#[cfg(test)]
mod tests {
    use super::CodebookSubset::*;
    use super::*;

    #[test]
    fn precoding_rows_and_lengths() {
        let table = |ports, max_rank, subset| PrecodingTable { ports, max_rank, subset };
        let lengths =
            |ports, rank| [NonCoherent, PartiallyCoherent, FullyCoherent].map(|s| table(ports, rank, s).len());
        assert_eq!([lengths(4, 4), lengths(4, 1), lengths(2, 2)], [[12, 32, 62], [4, 12, 28], [3, 3, 9]]);
        let rows = [19, 28, 47, 55, 61, 62].map(|codepoint| table(4, 4, FullyCoherent).row(codepoint));
        assert_eq!(rows, [Some((1, 11)), Some((3, 1)), Some((1, 27)), Some((2, 21)), Some((4, 4)), None]);
        assert_eq!(table(2, 2, FullyCoherent).row(7), Some((2, 1)));
    }

    #[test]
    fn sri_rows() {
        assert_eq!(sri_subsets(3, 3).collect::<Vec<_>>(), [1, 2, 4, 0b11, 0b101, 0b110, 0b111]);
        assert_eq!((sri_subsets(4, 2).count(), sri_subsets(4, 3).nth(12)), (10, Some(0b1101)));
    }
}
