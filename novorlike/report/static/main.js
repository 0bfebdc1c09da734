// Unpacking the embedded data, and starting the page.

async function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}

function showKeys({ summary, embedded }) {
  const names = LEVELS.map((from, level) => (level ? `≥ ${from}` : `< ${LEVELS[1]}`));
  setChildren(
    byId("legend"),
    summary.calibrated ? "Residue confidence " : "Residue support ",
    names.map((name, level) => html("span", { class: `residue level${level}` }, name)),
  );
  byId("embedded").hidden = embedded === summary.spectra;
  byId("embedded").textContent =
    `Peaks are embedded for ${whole(embedded)} of ${whole(summary.spectra)} spectra: the best, and any ` +
    "asked for. Choose others with --best, --index, --scan or --peptide.";
}

async function start() {
  const run = await unpack("run-data");
  run.rows = run.rows.map((cells) => {
    const row = {};
    run.columns.forEach((name, k) => (row[name] = cells[k]));
    return row;
  });
  const table = new CallTable(run, async (row) => {
    const block = row.slot == null ? null : await unpack(`spectra-${Math.floor(row.slot / run.blockSize)}`);
    if (row === table.chosen) showDetail(row, block && block[row.slot % run.blockSize]);
  });
  showOverview(run);
  showAbout(run);
  showKeys(run);
  document.querySelector("main").hidden = false;
  byId("table").tBodies[0].rows[0]?.click();
}

start().catch((error) => {
  byId("headline").textContent =
    `This report cannot be shown (${error}). The file may be damaged, or the browser older than 2023.`;
  throw error;
});
