// The run at a glance, and the record of how it was made.

function histogram({ title, edges, all, confident }) {
  const [width, height, left, bottom] = [250, 118, 40, 100];
  const highest = Math.max(1, ...all);
  const x = scale(edges[0], edges.at(-1), left, width - 10);
  const y = scale(0, highest, bottom, 6);
  const wholeNumbers = edges[1] - edges[0] === 1;
  const bars = all.map((count, k) => {
    const bar = (name, size) =>
      svg("rect", {
        class: name,
        x: x(edges[k]) + 0.5,
        width: x(edges[k + 1]) - x(edges[k]) - 1,
        y: y(size),
        height: bottom - y(size),
      });
    const span = wholeNumbers ? edges[k] + 0.5 : `${edges[k]} to ${edges[k + 1]}`;
    const tip = svg("title", {}, `${span}: ${whole(count)} spectra`);
    return svg("g", {}, tip, bar("all", count), bar("confident", confident[k]));
  });
  const chart = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Spectra by ${title}` },
    ticks(0, highest, 4, 1).map((count) => [
      line("grid", left, y(count), width - 10, y(count)),
      caption(left - 4, y(count) + 4, "end", whole(count)),
    ]),
    bars,
    line("axis", left, bottom, width - 10, bottom),
    ticks(edges[0], edges.at(-1), 6, wholeNumbers ? 1 : 0).map((value) =>
      caption(x(value), bottom + 14, "middle", value),
    ),
  );
  return html("div", { class: "card" }, html("h2", {}, title), chart);
}

function errorRateCard({ errorRates, sequenced }) {
  const row = (tag, ...cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  const rows = errorRates.map(({ rate, spectra, peptides }) =>
    row("td", `≤ ${percent(rate)}`, whole(spectra), whole(peptides)),
  );
  const why = sequenced
    ? "These calls have no q-values. Their scores are not calibrated probabilities."
    : "No spectrum was sequenced.";
  return html(
    "div",
    { id: "rates", class: "card" },
    html("h2", {}, "Calls by estimated error rate"),
    rows.length
      ? html("table", {}, html("thead", {}, row("th", "q-value", "Spectra", "Peptides")), html("tbody", {}, rows))
      : html("p", { class: "note" }, why),
  );
}

function showOverview({ name, summary, about }) {
  const { spectra, sequenced, peptides, skipped } = summary;
  document.title = `${name}: novorlike report`;
  byId("name").textContent = name;
  const reasons = skipped.map(([why, count]) => `${whole(count)} ${why}`).join(", ");
  setChildren(
    byId("headline"),
    html("b", {}, `${whole(sequenced)} of ${whole(spectra)}`),
    " spectra sequenced, as ",
    html("b", {}, whole(peptides)),
    " distinct peptides.",
    reasons && ` Not sequenced: ${reasons}.`,
    about.complete === false && html("span", { class: "warning" }, " This result is partial."),
  );
  const key = html(
    "p",
    { class: "note" },
    "Bars count spectra:",
    html("span", { class: "swatch confident" }),
    `score ≥ ${summary.confidentScore} (${whole(summary.confident)})`,
    html("span", { class: "swatch all" }),
    "the others",
  );
  setChildren(byId("overview"), errorRateCard(summary), summary.charts.map(histogram), key);
}

function showAbout({ about, version }) {
  const { settings, ...rest } = about;
  const text = (value) => (Array.isArray(value) ? value.join("\n") : String(value ?? "auto")) || "none";
  const entries = Object.entries({ ...rest, ...settings, report: `novorlike ${version}` });
  byId("about").append(
    settings ? "" : html("p", { class: "note" }, "No record of the settings was found beside the calls."),
    html("dl", {}, entries.map(([name, value]) => [html("dt", {}, name), html("dd", {}, text(value))])),
  );
}
