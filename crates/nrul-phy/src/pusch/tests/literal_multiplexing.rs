//! TS 38.212 6.2.7 step by step, with its sets as lists and its counts in bits.

use nrul_core::SymbolRange;

use super::super::multiplex::{self, Symbols};
use super::super::uci_size::UciSizes;
use super::super::{Content, PuschLayout, UciPart};
use super::{carrier, random};

/// What the clause starts from. Symbols count from the start of the PUSCH.
struct Given {
    /// M_sc^UL-SCH(l), and whether the symbol has DM-RS.
    symbols: Vec<(usize, bool)>,
    hopping: bool,
    ul_sch: bool,
    /// N_L x Q_m.
    unit: i64,
    sizes: UciSizes,
}

/// The loop that steps 1, 2, 2A, 3 and 5 share: the (l, k) that `g` bits take. `None` if it runs out of `symbols`.
fn take(
    symbols: std::ops::Range<usize>,
    g: i64,
    unit: i64,
    open: impl Fn(usize) -> Vec<usize>,
) -> Option<Vec<(usize, usize)>> {
    let (mut l, mut m_count, mut taken) = (symbols.start, 0, Vec::new());
    while m_count < g {
        if l >= symbols.end {
            return None;
        }
        let phi = open(l);
        let m = phi.len() as i64;
        if m > 0 {
            let (d, m_re) = if g - m_count >= m * unit {
                (1, m)
            } else {
                (m * unit / (g - m_count), (g - m_count + unit - 1) / unit)
            };
            for j in 0..m_re {
                taken.push((l, phi[(j * d) as usize]));
                m_count += unit;
            }
        }
        l += 1;
    }
    (g >= 0).then_some(taken)
}

/// The part that steps 2 and 3 gave an element, and whether step 5 overwrote it.
type Element = (Option<UciPart>, bool);

fn multiplex(given: &Given) -> Option<Vec<Vec<Element>>> {
    let (n, unit) = (given.symbols.len(), given.unit);
    let mut g: Vec<_> = given.symbols.iter().map(|&(m, _)| vec![(None, false); m]).collect();
    let mut phi_uci: Vec<Vec<usize>> =
        given.symbols.iter().map(|&(m, dmrs)| (0..if dmrs { 0 } else { m }).collect()).collect();
    let mut phi_rvd = vec![Vec::new(); n];

    let bounds = if given.hopping { vec![0, n / 2, n] } else { vec![0, n] };
    let hops: Vec<_> = bounds.windows(2).map(|pair| pair[0]..pair[1]).collect();
    let first = |from: usize, dmrs: bool| (from..n).find(|&l| given.symbols[l].1 == dmrs).unwrap_or(n);
    let l_ack: Vec<_> = hops.iter().map(|hop| first(first(hop.start, true), false)..hop.end).collect();
    let l_csi: Vec<_> = hops.iter().map(|hop| first(hop.start, false)..hop.end).collect();

    let [ack, csi1, csi2] = given.sizes.parts.map(|part| part.elements as i64 * unit);
    let few = given.sizes.parts[0].bits.0 <= 2;
    let halves = |g: i64| {
        if given.hopping { [unit * (g / (2 * unit)), unit * ((g + 2 * unit - 1) / (2 * unit))] } else { [g, 0] }
    };
    let [g_rvd, mut g_ack, mut g_csi1, mut g_csi2] = [given.sizes.reserved as i64 * unit, ack, csi1, csi2].map(halves);
    if given.hopping && !given.ul_sch {
        let [m1, m2, m3] =
            [&hops[0], &hops[1], &l_ack[0]].map(|span| span.clone().map(|l| phi_uci[l].len() as i64).sum::<i64>());
        g_ack[0] = g_ack[0].min(m3 * unit);
        g_ack[1] = ack - g_ack[0];
        g_csi1[0] = match (csi2 > 0, few) {
            (false, _) => m1 * unit - g_ack[0],
            (true, false) => g_csi1[0].min(m1 * unit - g_ack[0]),
            (true, true) => g_csi1[0].min(m1 * unit - g_rvd[0]),
        };
        g_csi1[1] = csi1 - g_csi1[0];
        if csi2 > 0 {
            let own = if few { [0, 0] } else { g_ack };
            g_csi2 = [m1 * unit - own[0] - g_csi1[0], m2 * unit - own[1] - g_csi1[1]];
        }
    }

    for i in (0..hops.len()).filter(|_| few) {
        for (l, k) in take(l_ack[i].clone(), g_rvd[i], unit, |l| phi_uci[l].clone())? {
            phi_rvd[l].push(k);
        }
    }
    let steps = [(UciPart::HarqAck, &l_ack, g_ack), (UciPart::Csi1, &l_csi, g_csi1), (UciPart::Csi2, &l_csi, g_csi2)];
    for (part, from, bits) in steps.into_iter().skip(few.into()) {
        for i in 0..hops.len() {
            let open = |l: usize| {
                phi_uci[l].iter().copied().filter(|k| part != UciPart::Csi1 || !phi_rvd[l].contains(k)).collect()
            };
            for (l, k) in take(from[i].clone(), bits[i], unit, open)? {
                g[l][k].0 = Some(part);
                phi_uci[l].retain(|&other| other != k);
            }
        }
    }
    for i in (0..hops.len()).filter(|_| few) {
        for (l, k) in take(l_ack[i].clone(), g_ack[i], unit, |l| phi_rvd[l].clone())? {
            g[l][k].1 = true;
        }
    }
    Some(g)
}

fn given(layout: &PuschLayout, hopping: bool) -> Given {
    let symbol = |l: usize| (layout.contents[l].elements.into(), layout.dmrs_symbols() >> l & 1 == 1);
    Given {
        symbols: layout.symbols.indices().map(symbol).collect(),
        hopping,
        ul_sch: layout.rate_matching().is_some(),
        unit: (layout.layers * layout.modulation.qm()) as i64,
        sizes: layout.uci,
    }
}

#[test]
fn the_closed_form_equals_the_clause() {
    let (mut rng, carrier) = (fastrand::Rng::with_seed(13), carrier());
    for _ in 0..3000 {
        let (pdu, layout) = random::valid(&mut rng, &carrier);
        let given = given(&layout, pdu.second_hop_prb.is_some());
        for (l, literal) in pdu.symbols.indices().zip(multiplex(&given).unwrap()) {
            let expected = literal.into_iter().map(|element| match element {
                (Some(part), punctured) => (Content::Uci(part), punctured),
                (None, punctured) if given.ul_sch => (Content::UlSch, punctured),
                (None, punctured) => (Content::Uci(UciPart::HarqAck), !punctured),
            });
            let mut found = Vec::new();
            layout.elements(l, |element| found.push((element.content, element.punctured)));
            assert!(expected.eq(found), "symbol {l} of {pdu:?}");
        }
    }
}

#[test]
fn uci_is_refused_exactly_when_the_clause_leaves_its_hop() {
    let (mut rng, carrier, mut refused) = (fastrand::Rng::with_seed(14), carrier(), 0);
    for _ in 0..3000 {
        // The sizes of a valid PUSCH, forced into two hops that each begin with DM-RS.
        let (_, layout) = random::valid(&mut rng, &carrier);
        let (SymbolRange { start, len }, dmrs) = (layout.symbols, layout.dmrs_symbols());
        let (span, middle) = (layout.symbols.indices(), usize::from(start + len / 2));
        if dmrs.trailing_zeros() as usize >= middle || dmrs >> middle == 0 {
            continue;
        }
        let (given, mut symbols) = (given(&layout, true), Symbols::default());
        for l in span.clone() {
            symbols[l].elements = layout.contents[l].elements;
        }
        let placed =
            multiplex::place(&mut symbols, [span.start..middle, middle..span.end], dmrs, &layout.uci, given.ul_sch);
        assert_eq!(placed.is_ok(), multiplex(&given).is_some(), "{layout:?}");
        refused += usize::from(placed.is_err());
    }
    assert!(refused > 20);
}
