// The section that compares the conditions: its choices, its plot, its caption and its tables.
function offer(select, texts, wanted) {
  select.replaceChildren();
  texts.forEach((text) => add(select, "option", text));
  select.selectedIndex = Math.max(0, texts.indexOf(wanted));
  select.hidden = texts.length < 2;
}

function fillTable(table, heading, lines) {
  table.replaceChildren();
  const kept = heading.map((_, column) => !column || lines.some((line) => line[column] !== ""));
  [heading, ...lines].forEach((line, index) => {
    const row = add(table, "tr");
    line.forEach((text, column) => kept[column] && add(row, index && column ? "td" : "th", text));
  });
}

function compareConditions({ unit, first, clock, series, remarks }) {
  const OVER_TIME = "Over time", NOTHING = { replicates: [], each: [], n: 0, mean: null, sd: null, sem: null };
  const distinct = (values) => [...new Set(values)], short = (value) => (value === null ? "" : brief(value));
  const samples = series.flatMap((own) => own.samples), layers = distinct(samples.map((sample) => sample.layer));
  const [measure, layer, moment] = ["compared", "compared-layer", "moment"].map(byId);
  const showReplicate = (replicate) => showChosen(replicate.name, (row) => replicate.files.includes(row.name));
  let title = first, here = [], times = [];
  byId("conditions").hidden = false;
  remarks.forEach((remark) => advise(add(byId("remarks"), "li"), remark));
  byId("comparison").hidden = !samples.length;
  if (!samples.length) return;

  function chooseLayer() {
    here = samples.filter((sample) => sample.layer === layers[layer.selectedIndex]);
    const whens = new Map(here.map((sample) => [sample.time, sample.when]));
    times = [...whens.keys()].sort((a, b) => a - b);
    offer(measure, distinct(here.flatMap((sample) => Object.keys(sample.values))), title);
    offer(moment, times.length > 1 ? [OVER_TIME, ...times.map((time) => whens.get(time))] : [], moment.value);
    show();
  }

  function show() {
    title = measure.selectedOptions[0].textContent;
    const isOverTime = moment.selectedIndex === 0, time = times[Math.max(0, moment.selectedIndex - 1)], inLayer = new Set(here);
    const lines = series.map((own) => {
      const chosen = own.samples.filter((sample) => inLayer.has(sample) && (isOverTime || sample.time === time));
      const groups = chosen.map((sample) => ({ ...own, ...sample, ...(sample.values[title] ?? NOTHING) }));
      return { ...own, groups: groups.length ? groups.sort((a, b) => a.time - b.time) : [{ ...own, ...NOTHING, time: times[0], when: "", values: {} }] };
    });
    const groups = lines.flatMap((line) => line.groups), plot = byId("plot");
    plot.replaceChildren();
    const svg = isOverTime ? timePlot(plot, lines, title, clock, showReplicate) : dotPlot(plot, groups, title, showReplicate);
    const naming = [title, layers.length > 1 && layers[layer.selectedIndex], moment.selectedIndex > 0 && moment.value].filter(Boolean);
    const caption = [
      `${naming.join(", ")}.`,
      isOverTime ? `Each faint mark is one ${unit}; the lines join the means, and the bars are ± SD.` : `Each dot is one ${unit}; the bars are the mean ± SD.`,
      `n counts ${unit}s, not objects.`,
      svg.querySelector(".hollow") ? `A hollow mark has a doubtful count or a failed image, and is included.` : "",
    ].join(" ").trim();
    byId("caption").textContent = caption;
    draw(svg, "desc", {}, caption);
    byId("save").onclick = () => saveSvg(svg, naming.join(" "));

    const named = (replicates) => replicates.map((replicate) => replicate.name ?? replicate).join(", ");
    const failures = (group) => named([...group.failed, ...group.replicates.filter((own) => own.failed).map((own) => `${own.name} (in part)`)]);
    fillTable(
      byId("statistics"),
      ["Condition", "Time", `n (${unit}s)`, "Mean", "SD", "SEM", "Doubtful", "Failed"],
      groups.map((group) => [
        group.name, group.when, group.n, ...[group.mean, group.sd, group.sem].map(short),
        named(group.replicates.filter((own) => own.doubtful)), failures(group),
      ]),
    );
    const titles = [...measure.options].map((option) => option.textContent);
    const both = ({ mean, sd } = NOTHING) => short(mean) + (sd === null ? "" : ` ± ${short(sd)}`);
    fillTable(byId("all-measures"), ["Condition", "Time", ...titles], groups.map((group) => [group.name, group.when, ...titles.map((own) => both(group.values[own]))]));
  }

  offer(layer, layers);
  layer.onchange = chooseLayer;
  measure.onchange = moment.onchange = show;
  chooseLayer();
}
