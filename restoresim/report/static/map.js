// Draws a playback (restoresim/figures/playback.py) at any moment.

const SMALL_MAP_SCALE = 0.72; // symbols shrink to this on a map much smaller than designed for
const SAME_MOMENT_H = 1e-5; // the times of a track are rounded to this
const REST_MS = 300;
const EDGE_PX = 20; // a symbol this far outside the view may still reach into it
const LEAST_GROUP_WIDTHS = 1.2;

/** The index of the last of `times` at or before `time`, or 0. */
function indexAt(times, time) {
  let [low, high] = [0, times.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time + SAME_MOMENT_H) low = middle;
    else high = middle;
  }
  return low;
}

const valueAt = ([times, values], time) => values[indexAt(times, time)];

function positionAt(times, places, time, markerWidth) {
  const from = indexAt(times, time);
  const to = Math.min(from + 1, times.length - 1);
  const share = times[to] > times[from] ? (time - times[from]) / (times[to] - times[from]) : 0;
  const [x, y, dx, dy] = places[from].map((start, i) => start + share * (places[to][i] - start));
  return [x + dx * markerWidth, y + dy * markerWidth];
}

function addPoints(layer, points, hover, text) {
  for (const point of points) {
    layer.x.push(point && point[0]);
    layer.y.push(point && point[1]);
  }
  if (hover) layer.hovertext.push(hover);
  if (text) layer.text.push(text);
}

const isLabels = (key) => key.includes("labels");

/** Plotly zooms, writes the names and shows the hover text. Two sheets have all the rest. */
class FeederMap {
  constructor(element) {
    const data = (this.data = dataOf(element));
    this.plot = element.querySelector(".plot");
    this.hint = element.querySelector(".hint");
    this.layers = new Map(data.layers);
    const lively = new Set(data.lively);
    const isLively = ([, , [, keys]]) => keys.some((key) => lively.has(key));
    this.groundKeys = [...this.layers.keys()].filter((key) => !lively.has(key));
    this.livelyShapes = data.shapes.filter(isLively);
    this.groundShapes = data.shapes.filter((shape) => !isLively(shape));
    this.groundTimes = [...new Set(this.groundShapes.flatMap(([, , [times]]) => times))].sort((a, b) => a - b);
    this.familyPoints = data.families.map(([keys]) => this.pointsOf(keys));
    Object.assign(this, { scale: 1, named: true, truth: false, asked: false });
    const traces = data.layers.map(([key, layer]) => ({
      ...structuredClone(layer),
      visible: true,
      opacity: isLabels(key) ? 1 : 0,
    }));
    const layout = { ...data.layout, showlegend: false, dragmode: TOUCH ? false : "zoom" };
    layout.paper_bgcolor = layout.plot_bgcolor = "rgba(0,0,0,0)";
    this.drawn = Plotly.newPlot(this.plot, traces, layout, PLOT_CONFIG).then(() => {
      [this.ground, this.overlay] = ["ground", "overlay"].map((name) => new Sheet(this.plot, data.outlines, name));
      const names = this.plot.querySelector(".main-svg"); // the hover labels are in a later one
      names.before(this.ground.canvas);
      names.after(this.overlay.canvas);
    });
  }

  /** The places that are ever on one of these layers. */
  pointsOf(keys) {
    const shapes = this.data.shapes.filter(([, , [, layers]]) => layers.some((key) => keys.includes(key)));
    const fixed = keys.map((key) => this.layers.get(key)).flatMap((layer) => layer?.x?.map((x, i) => [x, layer.y[i]]) ?? []);
    const points = [...shapes.flatMap(([points]) => points), ...fixed].filter(Boolean);
    return [...new Map(points.map((point) => [point[0] * 1e6 + point[1], point])).values()];
  }

  get unitsPerPixel() {
    const { xaxis } = this.plot._fullLayout;
    return Math.abs(xaxis.p2l(1) - xaxis.p2l(0));
  }

  /** Size the symbols for the map and for what is in view, and drop names that would collide. */
  async fit() {
    const { xaxis, yaxis } = this.plot._fullLayout;
    const edge = EDGE_PX * this.unitsPerPixel;
    const [[left, right], [bottom, top]] = [xaxis, yaxis].map(({ range }) => [range[0] - edge, range[1] + edge]);
    const inView = (this.inView = ([x, y]) => left <= x && x <= right && bottom <= y && y <= top);
    const families = this.data.families.map((family, i) => [family[0], familyScale(family, this.familyPoints[i].filter(inView).length)]);
    this.crowding = new Map(families.flatMap(([keys, scale]) => keys.map((key) => [key, scale])));
    this.hint.hidden = families.every(([, scale]) => scale);
    this.grid = null;

    const scale = this.unitsPerPixel > 1.5 * this.data.units_per_pixel ? SMALL_MAP_SCALE : 1;
    const named = this.unitsPerPixel <= this.data.label_units_per_pixel;
    if (scale === this.scale && named === this.named) return;
    Object.assign(this, { scale, named });
    const layers = [...this.layers.values()];
    await Plotly.restyle(this.plot, {
      "marker.size": layers.map((layer) => layer.marker && layer.marker.size * scale),
      "textfont.size": layers.map((layer) => layer.textfont && (layer.textfont.size * (1 + scale)) / 2),
      visible: [...this.layers.keys()].map((key) => named || !isLabels(key)),
    });
  }

  /** What multiplies the size of a layer's symbols. Zero if it is not drawn. */
  scaleOf(key) {
    if (!this.truth && this.data.truth.includes(key)) return 0;
    if (!this.asked && this.data.asked.includes(key)) return 0;
    return this.scale * (this.crowding.get(key) ?? 1);
  }

  /** The points of these layers, as `Playback.at` gives them, less the markers out of view. */
  place(keys, shapes, time) {
    const drawn = new Map(keys.map((key) => [key, { x: [], y: [], text: [], hovertext: [] }]));
    const shown = new Set(keys.filter((key) => this.scaleOf(key)));
    for (const key of shown) {
      const { x = [], y, hovertext, text } = this.layers.get(key);
      const kept = (i) => isLabels(key) || this.inView([x[i], y[i]]); // a name's side goes by its index
      x.forEach((_, i) => kept(i) && addPoints(drawn.get(key), [[x[i], y[i]]], hovertext?.[i], text?.[i]));
    }
    for (const [points, hover, track, text] of shapes) {
      const key = valueAt(track, time);
      if (shown.has(key) && (points.length > 1 || this.inView(points[0]))) addPoints(drawn.get(key), points, hover, text);
    }
    return drawn;
  }

  /** The jobs, the crews and their routes. */
  livelyAt(time) {
    const { lively, movers, sites, crew_px, group_widths, units_per_pixel } = this.data;
    const drawn = this.place(lively, this.livelyShapes, time);
    const width = crew_px * this.scale * this.unitsPerPixel;
    const crews = movers.map(([tag, name, duty, routeKey, times, places, doing, sitesAhead]) => {
      const point = positionAt(times, places, time, width);
      const ahead = valueAt(sitesAhead, time).map((site) => sites[site]);
      const followed = this.scaleOf(routeKey) && (!group_widths || this.inView(point));
      if (ahead.length && followed) addPoints(drawn.get(routeKey), [point, ...ahead, null]);
      return { layer: valueAt(duty, time), point, hover: `${name}: ${valueAt(doing, time)}`, tag };
    });
    // Zooming in parts all but those that would cover each other.
    const widths = Math.max(LEAST_GROUP_WIDTHS, group_widths * Math.min(1, this.unitsPerPixel / units_per_pixel));
    for (const { layer, point, hover, tag } of group_widths ? grouped(crews, widths * width) : crews) {
      addPoints(drawn.get(layer), [point], hover, tag);
    }
    return drawn;
  }

  paint(sheet, drawn) {
    const layers = [...drawn].filter(([key]) => !isLabels(key));
    sheet.paint(layers.map(([key, points]) => [this.layers.get(key), points, this.scaleOf(key)]));
  }

  /** The ground is painted only when it changes, and Plotly waits for the clock to come to rest. */
  async show(time) {
    clearTimeout(this.resting);
    this.plot.ariaBusy = true;
    const lively = this.livelyAt(time);
    this.paint(this.overlay, lively);
    const grid = [indexAt(this.groundTimes, time), this.truth, this.asked].join();
    if (grid !== this.grid) {
      this.grid = grid;
      this.onGround = this.place(this.groundKeys, this.groundShapes, time);
      this.paint(this.ground, this.onGround);
      const labels = [...this.onGround].filter(([key]) => isLabels(key));
      if (JSON.stringify(labels) !== this.written) await this.restyle(labels);
      this.written = JSON.stringify(labels);
    }
    const markers = [...this.onGround, ...lively].filter(([key]) => this.layers.get(key).marker);
    this.resting = setTimeout(() => this.restyle(markers).then(() => (this.plot.ariaBusy = false)), REST_MS);
  }

  restyle(layers) {
    if (!layers.length) return Promise.resolve();
    const keys = [...this.layers.keys()];
    const column = (name) => [name, layers.map(([, points]) => points[name])];
    const update = Object.fromEntries(["x", "y", "text", "hovertext"].map(column));
    return Plotly.restyle(this.plot, update, layers.map(([key]) => keys.indexOf(key)));
  }
}
