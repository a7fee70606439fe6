use crate::axis::Axis;
use crate::*;

fn ticks(axis: Axis) -> String {
    axis.ticks().map(significant).collect::<Vec<_>>().join(" ")
}

fn page_of(figures: impl IntoIterator<Item = Figure>) -> String {
    let mut page = Page::new("", "");
    page.figures(figures);
    page.to_string()
}

fn mark(slot: u64, text: &str) -> Mark {
    Mark::new((0, text.into()), slot, Ink::Missed, [text.into(), text.into()], text.into())
}

#[test]
fn axes_end_on_round_ticks() {
    assert_eq!(ticks(Axis::linear([-8.3, -0.3])), "-10 -8 -6 -4 -2 0");
    assert_eq!(ticks(Axis::linear([-1.5, 1.5])), "-1.5 -1 -0.5 0 0.5 1 1.5");
    assert_eq!(ticks(Axis::log([0.0, 0.003, 100.0])), "0.001 0.01 0.1 1 10 100");
    assert_eq!(ticks(Axis::log([0.1])), "0.1 1");
    assert_eq!([1234.5, 100.0, 0.012345, -2.3].map(significant), ["1234", "100", "0.0123", "-2.3"]);
}

#[test]
fn every_string_stays_text() {
    let name = r#""'><b>&"#;
    let mut curves = Curves::new(Scale::Log(name), Scale::Linear(name));
    curves.add(name, [Estimate { x: 1.0, value: 1.0, low: 0.5, high: 2.0 }]);
    curves.set_limit(name, 1.0, 1.0);
    let mut page = Page::new(name, name);
    page.heading(name);
    page.facts(&[(name, name.into(), name.into())]);
    page.table([name; 2], [[Cell::Text(name.into()), Cell::Number(name.into())]]);
    page.card(0, name, true, |page| {
        page.text(name);
        page.list(&[name.into()]);
        page.bits(name, [(Ink::HarqAck, name, name.into())]);
    });
    page.figures([
        curves.draw(name).with_note(name),
        Figure::histogram(name, name, &[(1.0, 1)], &[(name, 1.0)]),
        Figure::resource_grid(name, &[vec![Some(Ink::Data)]], &[(Ink::Data, name)]),
        Timeline { marks: vec![mark(0, name)] }.draw(name, &[(Ink::Missed, name)]),
    ]);
    let html = page.to_string();
    assert!(html.contains("&quot;&#39;&gt;&lt;b&gt;&amp;"));
    assert!(!html.contains("<b>") && !html.contains("\"'>"));
}

#[test]
fn no_data_and_wild_data_still_give_finite_coordinates() {
    let mut curves = Curves::new(Scale::Log("x"), Scale::Log("y"));
    let empty = curves.draw("");
    curves.add("", [Estimate { x: 0.0, value: 0.0, low: 0.0, high: 0.0 }]);
    let html = page_of([
        empty,
        curves.draw(""),
        Figure::constellation("", [(f32::NAN, 0.0), (0.0, f32::INFINITY)]),
        Figure::spectrum("", &[]),
        Figure::spectrum("", &[(0.0, f64::NAN), (1.0, f64::NEG_INFINITY)]),
        Figure::histogram("", "", &[(0.0, 3)], &[]),
        Figure::resource_grid("", &[], &[]),
        Timeline::default().draw("", &[]),
    ]);
    assert!(!html.contains("NaN") && !html.contains("inf"));
}

#[test]
fn an_estimate_lies_where_its_axes_say() {
    let mut curves = Curves::new(Scale::Linear("x"), Scale::Log("y"));
    curves.add("", [0.0, 1.0, 2.0].map(|x| Estimate { x, value: 10.0, low: 1.0, high: 100.0 }));
    // The middle of a frame that spans 58 to 342 and 210 to 10.
    let html = page_of([curves.draw("")]);
    assert!(html.contains(r#"cx="200.0" cy="110.0""#) && html.contains("M200.0 210.0m-3 0h6m-3 0V10.0"));
}

#[test]
fn a_long_silence_takes_one_column() {
    let timeline = Timeline { marks: [5, 8, u64::MAX].map(|slot| mark(slot, "")).into() };
    let html = page_of([timeline.draw("", &[])]);
    assert!(html.contains(r#"<svg width="300""#) && html.contains(">7</text>") && !html.contains(">9</text>"));
}
