// Plotly needs tens of milliseconds for a frame of a feeder, and seconds for one of a city.
// So the map's layers are painted on canvases, in the style that their traces give.

class Sheet {
  constructor(plot, outlines, name) {
    this.plot = plot;
    this.outlines = new Map(Object.entries(outlines).map(([symbol, path]) => [symbol, new Path2D(path)]));
    this.canvas = Object.assign(document.createElement("canvas"), { className: name });
    this.pen = this.canvas.getContext("2d");
  }

  /** Each layer is a trace, its points, and what multiplies the size of its symbols. */
  paint(layers) {
    const { width, height, xaxis, yaxis, font } = this.plot._fullLayout;
    const { canvas, pen } = this;
    const [across, down] = [width, height].map((pixels) => Math.round(pixels * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    const [toX, toY] = [xaxis, yaxis].map(({ _m, _b }) => (units) => _b + _m * units);
    for (const [trace, { x, y, text }, scale] of layers) {
      const pixels = x.map((_, i) => (x[i] === null ? null : [toX(x[i]), toY(y[i])]));
      if (trace.line) this.paintLines(trace.line, pixels, scale);
      else pixels.forEach((pixel, i) => this.paintMarker(trace, pixel, text?.[i], scale, font.family));
    }
  }

  /** From the far end of each route, so that its dashes stand still as the crew drives. */
  paintLines({ color, width, dash }, pixels, scale) {
    const { pen } = this;
    const solid = dash === "solid";
    pen.save();
    Object.assign(pen, { strokeStyle: color, lineWidth: Math.max(width * scale, THINNEST_PX), lineJoin: "bevel" });
    pen.setLineDash(solid ? [] : dash.split(",").map(parseFloat));
    pen.beginPath();
    let [last, drawn] = [null, 0];
    for (const pixel of pixels.toReversed()) {
      if (pixel && last) pen.lineTo(...pixel);
      else if (pixel) pen.moveTo(...pixel);
      last = pixel;
      // A stroke has a cost of its own, but one of very many lines costs more than its parts.
      if (++drawn < STROKE_POINTS || pixel) continue;
      pen.stroke();
      pen.beginPath();
      drawn = 0;
    }
    pen.stroke();
    pen.restore();
  }

  paintMarker({ marker, textfont }, pixel, tag, scale, family) {
    const { pen } = this;
    const zoom = (marker.size * scale) / OUTLINE_PX;
    const outline = this.outlines.get(marker.symbol);
    const ratio = devicePixelRatio;
    pen.setTransform(ratio * zoom, 0, 0, ratio * zoom, ratio * pixel[0], ratio * pixel[1]);
    pen.fillStyle = marker.color;
    pen.fill(outline);
    pen.strokeStyle = marker.line.color;
    pen.lineWidth = (marker.line.width * Math.min(1, scale / SMALL_MAP_SCALE)) / zoom;
    pen.stroke(outline);
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    if (!textfont || scale < LEAST_LETTERED) return;
    const font = `${textfont.weight} ${(textfont.size * (1 + scale)) / 2}px ${family}`;
    Object.assign(pen, { font, fillStyle: textfont.color, textAlign: "center", textBaseline: "middle" });
    pen.fillText(unescaped(tag), pixel[0], pixel[1] + 0.5);
  }
}

const [THINNEST_PX, STROKE_POINTS, LEAST_LETTERED] = [1, 60, 0.55];
const OUTLINE_PX = 12;
const ENTITIES = { "&lt;": "<", "&gt;": ">", "&amp;": "&", "&#36;": "$", "&#37;": "%" };
/** Undoes theme.plain: a canvas reads no markup. */
const unescaped = (text) => text.replace(/&[^;]+;/g, (entity) => ENTITIES[entity]);
