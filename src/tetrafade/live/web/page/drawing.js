// What the map and the floor plan both draw.

// From no service, through the weakest grade, to the strongest. They are the report's colours.
export const COLOURS = [
  "#000000", "#B2182B", "#F4793B", "#FDD08A", "#C6E2F2", "#8CC2E3", "#4A98D0", "#1F6FC0",
];

export function colourIndex(level, limits) {
  return level === null ? 0 : 1 + limits.filter((limit) => level >= limit).length;
}

// Collects pieces of line, so that a day's route takes one stroke for each colour.
export class Strokes {
  constructor(view) {
    this.view = view;
    this.paths = COLOURS.map(() => new Path2D());
    this.ends = COLOURS.map(() => [NaN, NaN]);
  }

  add(colour, x0, y0, x1, y1) {
    const { width, height } = this.view;
    if (Math.max(x0, x1) < -9 || Math.min(x0, x1) > width + 9) return;
    if (Math.max(y0, y1) < -9 || Math.min(y0, y1) > height + 9) return;
    const end = this.ends[colour];
    if (end[0] !== x0 || end[1] !== y0) this.paths[colour].moveTo(x0, y0);
    this.paths[colour].lineTo(x1, y1);
    end[0] = x1;
    end[1] = y1;
  }

  // The weakest go on top, so that a second pass cannot hide a hole.
  draw(pen) {
    pen.lineCap = "square";
    pen.lineJoin = "bevel";
    pen.lineWidth = 6;
    for (let colour = COLOURS.length - 1; colour >= 0; colour--) {
      pen.strokeStyle = COLOURS[colour];
      pen.stroke(this.paths[colour]);
    }
  }
}

export function dot(pen, x, y, radius, fill, edge = "#111") {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = fill;
  pen.fill();
  pen.strokeStyle = edge;
  pen.lineWidth = 2;
  pen.stroke();
}

export function label(pen, text, x, y) {
  pen.strokeStyle = "#fff";
  pen.lineJoin = "round";
  pen.lineWidth = 4;
  pen.strokeText(text, x, y);
  pen.fillStyle = "#111";
  pen.fillText(text, x, y);
}

export function flag(pen, view, name, x, y) {
  if (x < 0 || y < 0 || x > view.width || y > view.height) return;
  dot(pen, x, y, 5, "#cc79a7");
  label(pen, name.length > 30 ? `${name.slice(0, 30)}…` : name, x + 9, y - 7);
}

export function scaleBar(pen, view, metresPerPixel) {
  const power = 10 ** Math.floor(Math.log10(120 * metresPerPixel));
  const metres = power * [5, 2, 1].find((each) => each * power <= 120.001 * metresPerPixel);
  pen.fillStyle = "#111";
  pen.fillRect(12, view.height - 14, metres / metresPerPixel, 4);
  const text = metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`;
  label(pen, text, 12, view.height - 20);
}

// The index of the first of the rising `values` that is `wanted` or more.
export function firstFrom(values, wanted) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}
