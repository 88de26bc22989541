// Draws a playback (restoresim/figures/playback.py) at any moment.

const SMALL_MAP_SCALE = 0.72; // symbols shrink to this on a map much smaller than designed for
const REST_MS = 300;

/** The index of the last of `times` at or before `time`, or 0. */
function indexAt(times, time) {
  let [low, high] = [0, times.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time + 1e-5) low = middle;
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

class FeederMap {
  constructor(element) {
    this.data = dataOf(element);
    this.plot = element.querySelector(".plot");
    this.layers = new Map(this.data.layers);
    this.lively = new Set(this.data.lively);
    this.scale = 1;
    this.named = true;
    this.truth = false;
    // Plotly holds the lively layers unseen, for their hover text.
    const traces = this.data.layers.map(([key, layer]) => ({
      ...structuredClone(layer),
      opacity: this.lively.has(key) ? 0 : 1,
    }));
    const layout = { ...this.data.layout, showlegend: false, dragmode: TOUCH ? false : "zoom" };
    this.drawn = Plotly.newPlot(this.plot, traces, layout, PLOT_CONFIG).then(() => {
      this.overlay = new Overlay(this.plot, this.data.outlines);
    });
  }

  get unitsPerPixel() {
    const { xaxis } = this.plot._fullLayout;
    return Math.abs(xaxis.p2l(1) - xaxis.p2l(0));
  }

  /** On a small map, shrink the symbols, and drop the names if they would collide. */
  async fit() {
    const scale = this.unitsPerPixel > 1.5 * this.data.units_per_pixel ? SMALL_MAP_SCALE : 1;
    const named = this.unitsPerPixel <= this.data.label_units_per_pixel;
    if (scale === this.scale && named === this.named) return;
    Object.assign(this, { scale, named });
    const layers = [...this.layers.values()];
    await Plotly.restyle(this.plot, {
      "marker.size": layers.map((layer) => layer.marker && layer.marker.size * scale),
      "line.width": layers.map((layer) => layer.line && layer.line.width * scale),
      "textfont.size": layers.map((layer) => layer.textfont && (layer.textfont.size * (1 + scale)) / 2),
      visible: [...this.layers.keys()].map((key) => named || !key.includes("labels")),
    });
  }

  /** The layer that a shape is on, or "" if it is not drawn. */
  layerAt(track, time) {
    const key = valueAt(track, time);
    return this.truth || !this.data.truth.includes(key) ? key : "";
  }

  /** The points of each layer that changes, as `Playback.at` gives them. */
  at(time) {
    const changing = this.data.layers.filter(([, layer]) => !layer.x);
    const drawn = new Map(changing.map(([key]) => [key, { x: [], y: [], text: [], hovertext: [] }]));
    for (const [points, hover, track, text] of this.data.shapes) {
      const key = this.layerAt(track, time);
      if (key) addPoints(drawn.get(key), points, hover, text);
    }
    const markerWidth = this.data.crew_px * this.scale * this.unitsPerPixel;
    for (const [tag, name, duty, routeKey, times, places, doing, sitesAhead] of this.data.movers) {
      const here = positionAt(times, places, time, markerWidth);
      const ahead = valueAt(sitesAhead, time).map((site) => this.data.sites[site]);
      addPoints(drawn.get(valueAt(duty, time)), [here], `${name}: ${valueAt(doing, time)}`, tag);
      if (ahead.length) addPoints(drawn.get(routeKey), [here, ...ahead, null]);
    }
    return drawn;
  }

  /** Plotly redraws only when the grid changes, or once the clock has come to rest. */
  async show(time) {
    const drawn = this.at(time);
    this.overlay.paint([...this.lively].map((key) => [this.layers.get(key), drawn.get(key)]), this.scale);
    clearTimeout(this.resting);
    this.plot.ariaBusy = true;
    const grid = this.data.shapes.map(([, , track]) => this.layerAt(track, time)).filter((key) => key && !this.lively.has(key)).join();
    if (grid !== this.grid) await this.restyle(drawn);
    this.grid = grid;
    this.resting = setTimeout(() => this.restyle(drawn).then(() => (this.plot.ariaBusy = false)), REST_MS);
  }

  restyle(drawn) {
    const keys = [...this.layers.keys()];
    const column = (name) => [name, [...drawn.values()].map((points) => points[name])];
    const update = Object.fromEntries(["x", "y", "text", "hovertext"].map(column));
    return Plotly.restyle(this.plot, update, [...drawn.keys()].map((key) => keys.indexOf(key)));
  }
}
