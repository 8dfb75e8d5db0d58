// Viridis, which keeps its order in grey and for the colour-blind.
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
function shade(share) {
  const at = share * (RAMP.length - 1), step = Math.min(Math.floor(at), RAMP.length - 2);
  return `rgb(${RAMP[step].map((from, n) => Math.round(from + (at - step) * (RAMP[step + 1][n] - from)))})`;
}

function plateMap({ rows: letters, columns, measures, first, wells, unplaced }) {
  const plates = [...new Set(wells.map((well) => well.plate))];
  const layers = [...new Set(wells.map((well) => well.layer).filter((layer) => layer !== null))];
  measures.forEach((measure) => add(byId("measure"), "option", measure));
  layers.forEach((layer) => add(byId("layer"), "option", layer));
  byId("measure").selectedIndex = Math.max(0, measures.indexOf(first));
  byId("measure").hidden = !measures.length;
  byId("layer").hidden = layers.length < 2;
  byId("map").hidden = false;
  byId("unplaced").hidden = !unplaced.length;
  byId("unplaced").textContent = `Not on the map, since their names give no place on a plate: ${unplaced.join(", ")}.`;
  byId("plates").className = columns > 24 ? "dense" : plates.length > 1 && columns < 24 ? "several" : "";
  byId("ramp").style.background = `linear-gradient(to right, ${RAMP.map((colour) => `rgb(${colour})`)})`;

  const describe = (well) => [
    ...[well.name, well.plate, ...well.notes].filter(Boolean),
    counted(well.images, "image") + (well.failed ? `, ${well.failed} failed` : ""),
    ...Object.entries(well.values).map(([title, value]) => `${title}: ${value === null ? "none" : brief(value)}`),
  ].join("\n");

  function paint() {
    const measure = measures[byId("measure").selectedIndex], layer = layers[byId("layer").selectedIndex];
    const places = new Map();
    for (const well of wells.filter((well) => well.layer === null || well.layer === layer)) {
      const key = JSON.stringify([well.plate, ...well.place]);
      places.set(key, [...(places.get(key) ?? []), well]);
    }
    // A well whose images differ in unit has several rows, and no one value unless just one has this measure.
    const valueOf = (own) => {
      const found = own.filter((well) => measure in well.values);
      return found.length === 1 ? found[0].values[measure] : null;
    };
    const values = [...places.values()].map(valueOf).filter((value) => value !== null);
    const low = values.reduce((a, b) => Math.min(a, b), Infinity), high = values.reduce((a, b) => Math.max(a, b), -Infinity);
    byId("lowest").textContent = values.length ? brief(low) : "";
    byId("highest").textContent = values.length ? brief(high) : "";
    byId("plates").replaceChildren();
    for (const plate of plates) {
      const figure = add(byId("plates"), "figure");
      if (plate) add(figure, "figcaption", plate);
      const grid = add(figure, "div", "", "plate");
      grid.style.gridTemplateColumns = `22px repeat(${columns}, minmax(0, 64px))`;
      for (let column = 0; column <= columns; column++) add(grid, "span", column || "");
      letters.forEach((letter, row) => {
        add(grid, "span", letter);
        for (let column = 0; column < columns; column++) {
          const own = places.get(JSON.stringify([plate, row, column])) ?? [], value = valueOf(own);
          const cell = add(grid, "div", "", "well");
          cell.dataset.well = letter + String(column + 1).padStart(2, "0");
          cell.title = own.map(describe).join("\n") || `${cell.dataset.well}\nno images`;
          cell.onmouseenter = () => { byId("reading").textContent = cell.title.replaceAll("\n", " · "); };
          if (!own.length) continue;
          if (!own[0].images) { cell.classList.add("failed"); continue; }
          cell.classList.add(value === null ? "blank" : "valued");
          cell.classList.toggle("partly", own[0].failed > 0);
          cell.classList.toggle("doubtful", own.some((well) => well.doubtful));
          if (value !== null) cell.style.background = shade(high > low ? (value - low) / (high - low) : 0.5);
          cell.onclick = () => showChosen(own[0].name, (image) => String(image.well) === String([row, column]));
        }
      });
    }
  }
  byId("measure").onchange = byId("layer").onchange = paint;
  paint();
}
