// The table of calls. Only one page of it is ever in the document, however long the run.

const PAGE = 100;
const KINDS = {
  sequenced: (row) => row.peptide !== "",
  skipped: (row) => row.peptide === "",
  embedded: (row) => row.slot != null,
};

const fileName = (path) => path.split(/[\\/]/).pop();
const asLeucine = (text) => text.toUpperCase().replaceAll("I", "L");

function peptideCell(row) {
  return row.peptide ? peptideElement(row) : html("i", { class: "note" }, row.status);
}

// `first` is the direction of the first sort; `show` defaults to the field as it is.
const COLUMNS = [
  { title: "File", field: "file", style: "left clipped", show: (row) => fileName(row.file) },
  { title: "Index", field: "index" },
  { title: "Scan", field: "scan", style: "clipped" },
  { title: "Peptide", field: "letters", style: "left", show: peptideCell },
  { title: "Score", field: "score", first: -1, show: (row) => fixed(row.score, 2) },
  { title: "Prob.", field: "probability", first: -1, show: (row) => fixed(row.probability, 3) },
  { title: "q-value", field: "q", show: (row) => fixed(row.q, 3) },
  { title: "m/z", field: "mz", show: (row) => fixed(row.mz, 3) },
  { title: "z", field: "charge" },
  { title: "ppm", field: "ppm", show: (row) => fixed(row.ppm, 1) },
  { title: "Min", field: "time", show: (row) => (row.time == null ? "" : fixed(row.time / 60, 1)) },
];

const isEmpty = (value) => value == null || value === "";

// Empty cells go last in either direction, and ties keep the best call first.
function sortedBy(rows, field, direction) {
  const numbered = field === "scan" && rows.every((row) => /^\d*$/.test(row.scan));
  const key = (row) => (numbered ? Number(row[field]) : row[field]);
  const known = rows.filter((row) => !isEmpty(row[field]));
  known.sort((a, b) => direction * ((key(a) > key(b)) - (key(a) < key(b))));
  return known.concat(rows.filter((row) => isEmpty(row[field])));
}

// Every word must be in the sequence, with I equal to L, or in the row's other text.
function searchFor(query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const tests = words.map((word) => {
    const letters = asLeucine(word);
    return (row) => row.letters.includes(letters) || row.text.includes(word);
  });
  return (row) => tests.every((test) => test(row));
}

class CallTable {
  constructor(run, onChoose) {
    this.rows = this.sorted = this.shown = run.rows;
    this.onChoose = onChoose;
    this.chosen = null;
    const files = [...new Set(run.rows.map((row) => row.file))].sort();
    const manyFiles = files.length > 1;
    for (const row of run.rows) {
      row.letters = asLeucine(row.peptide.replace(TAGS, "").replaceAll("-", ""));
      const texts = [row.peptide || row.status, row.scan, row.title, manyFiles ? row.file : "", ...row.extra];
      row.text = texts.join("\n").toLowerCase();
    }
    this.columns = COLUMNS.filter(({ field }) =>
      field === "file" ? manyFiles : field === "letters" || run.rows.some((row) => !isEmpty(row[field])),
    );
    const charges = [...new Set(run.rows.map((row) => row.charge))].filter(Boolean).sort((a, b) => a - b);
    this.offer("filter-q", run.summary.errorRates.map(({ rate }) => [rate, `q ≤ ${percent(rate)}`]));
    this.offer("filter-charge", charges.map((charge) => [charge, `${charge}+`]));
    this.offer("filter-file", manyFiles ? files.map((file) => [file, file]) : []);
    byId("filters").addEventListener("input", () => this.filter());
    byId("filters").addEventListener("submit", (event) => event.preventDefault());
    byId("previous").addEventListener("click", () => this.showPage(this.start - PAGE));
    byId("next").addEventListener("click", () => this.showPage(this.start + PAGE));
    this.drawHead();
    this.filter();
  }

  offer(id, options) {
    byId(id).hidden = options.length === 0;
    fill(byId(id), {}, options.map(([value, text]) => html("option", { value }, text)));
  }

  drawHead() {
    const cells = this.columns.map((column) => {
      const button = html("button", { click: () => this.sort(column, cells) }, column.title);
      return html("th", { class: column.style, scope: "col" }, button);
    });
    setChildren(byId("table").tHead, html("tr", {}, cells));
  }

  sort(column, cells) {
    this.direction = this.sortColumn === column ? -this.direction : (column.first ?? 1);
    this.sortColumn = column;
    for (const cell of cells) cell.removeAttribute("aria-sort");
    const order = this.direction > 0 ? "ascending" : "descending";
    cells[this.columns.indexOf(column)].setAttribute("aria-sort", order);
    this.sorted = sortedBy(this.rows, column.field, this.direction);
    this.filter();
  }

  filter() {
    const names = ["q", "score", "charge", "kind", "file"];
    const [q, score, charge, kind, file] = names.map((name) => byId(`filter-${name}`).value);
    const found = searchFor(byId("search").value);
    this.shown = this.sorted.filter(
      (row) =>
        (!q || (row.q != null && row.q <= Number(q))) &&
        (!score || row.score >= Number(score)) &&
        (!charge || row.charge === Number(charge)) &&
        (!kind || KINDS[kind](row)) &&
        (!file || row.file === file) &&
        found(row),
    );
    this.showPage(0);
  }

  showPage(start) {
    const [page, total] = [this.shown.slice(start, start + PAGE), this.shown.length];
    this.start = start;
    const drawn = page.map((row) => {
      const cells = this.columns.map(({ field, style, show }) =>
        html("td", { class: style }, show ? show(row) : row[field]),
      );
      return choosableRow(() => this.onChoose((this.chosen = row)), row === this.chosen, cells);
    });
    setChildren(byId("table").tBodies[0], drawn);
    byId("scroller").scrollTop = 0;
    byId("count").textContent = total
      ? `${whole(start + 1)} to ${whole(start + page.length)} of ${whole(total)}`
      : "Nothing matches";
    byId("previous").disabled = start === 0;
    byId("next").disabled = start + PAGE >= total;
  }
}
