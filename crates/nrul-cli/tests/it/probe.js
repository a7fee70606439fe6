// Measures a report as the browser has laid it out, and leaves the findings in its place as JSON.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const isPainted = (shape) => {
  const [style, box] = [getComputedStyle(shape), shape.getBoundingClientRect()];
  return box.width + box.height > 0 && (style.stroke !== "none" || style.fill !== "none");
};

addEventListener("load", () => {
  all("details").forEach((card) => (card.open = false));
  const link = document.querySelector("a.mark");
  link?.dispatchEvent(new MouseEvent("click", { bubbles: true }));
  const opened = all("details[open] > div").map((inside) => "#" + inside.id);

  all("details").forEach((card) => (card.open = true));
  const data = ".symbols, .elements, .bar, .thin, .interval, .mark rect";
  const drawn = all("figure").filter((figure) => all(data, figure).some(isPainted));
  const findings = {
    drawn: [...new Set(drawn.map((figure) => figure.className))].sort(),
    grid_colours: new Set(all(".elements").map((path) => getComputedStyle(path).stroke)).size,
    click_opens_card: opened.join() === link?.getAttribute("href"),
    // As character codes, which the dump of the document does not escape.
    heading: [...(document.querySelector("h2")?.textContent ?? "")].map((letter) => letter.charCodeAt(0)),
    requests: performance.getEntriesByType("resource").length,
    foreign: all("main :is(b, script, img, iframe, [src])").length,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  };
  const result = document.createElement("pre");
  result.textContent = JSON.stringify(findings);
  document.body.replaceChildren(result);
});
