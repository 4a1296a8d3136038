// A canvas that pans, zooms and tells taps from drags, by mouse or by touch.

const TAP_SLOP_PX = 12;

export class Viewport {
  constructor(canvas) {
    this.canvas = canvas;
    this.x = this.y = 0; // the scene's point at the centre
    this.zoom = 1; // screen pixels to one unit of the scene
    this.scene = null; // draws, and takes taps
    this.pointers = new Map();
    this.waiting = false;
    new ResizeObserver(() => this.resize()).observe(canvas);
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    canvas.addEventListener("pointermove", (event) => this.drag(event));
    canvas.addEventListener("pointerup", (event) => this.release(event));
    canvas.addEventListener("pointercancel", (event) => this.pointers.delete(event.pointerId));
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
    }, { passive: false });
    this.resize();
  }

  resize() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    this.canvas.width = this.width * devicePixelRatio;
    this.canvas.height = this.height * devicePixelRatio;
    if (this.fitted) this.fit(...this.fitted);
    this.redraw();
  }

  screenX(x) { return (x - this.x) * this.zoom + this.width / 2; }
  screenY(y) { return (y - this.y) * this.zoom + this.height / 2; }

  scenePoint(left, top) {
    return [this.x + (left - this.width / 2) / this.zoom, this.y + (top - this.height / 2) / this.zoom];
  }

  // The box stays fitted through any change of the window, until the user moves the view.
  fit(left, top, right, bottom) {
    this.fitted = [left, top, right, bottom];
    this.x = (left + right) / 2;
    this.y = (top + bottom) / 2;
    this.setZoom(0.96 * Math.min(this.width / (right - left), this.height / (bottom - top)));
  }

  setZoom(zoom) {
    const [least, most] = this.scene.zoomRange;
    this.zoom = Math.min(Math.max(zoom, least), most);
    this.redraw();
  }

  zoomBy(factor, left = this.width / 2, top = this.height / 2) {
    if (!this.scene) return;
    const [x, y] = this.scenePoint(left, top);
    this.fitted = null;
    this.setZoom(this.zoom * factor);
    this.x = x - (left - this.width / 2) / this.zoom;
    this.y = y - (top - this.height / 2) / this.zoom;
  }

  press(event) {
    if (event.button) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    this.dragged = this.pointers.size > 1;
  }

  drag(event) {
    const before = this.pointers.get(event.pointerId);
    if (!before) return;
    const now = [event.offsetX, event.offsetY];
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    if (!this.dragged && apart(before, now) < TAP_SLOP_PX) return;
    this.dragged = true;
    this.fitted = null;
    this.pointers.set(event.pointerId, now);
    this.x -= (now[0] - before[0]) / this.zoom / this.pointers.size;
    this.y -= (now[1] - before[1]) / this.zoom / this.pointers.size;
    const other = [...this.pointers.values()].find((each) => each !== now);
    if (other && apart(before, other)) {
      const middle = [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2];
      this.zoomBy(apart(now, other) / apart(before, other), ...middle);
    }
    this.scene?.dragged?.();
    this.redraw();
  }

  release(event) {
    const at = this.pointers.get(event.pointerId);
    this.pointers.delete(event.pointerId);
    if (at && !this.dragged) this.scene?.tapped?.(...this.scenePoint(...at));
  }

  redraw() {
    if (this.waiting) return;
    this.waiting = true;
    requestAnimationFrame(() => {
      this.waiting = false;
      const pen = this.canvas.getContext("2d");
      pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
      pen.clearRect(0, 0, this.width, this.height);
      pen.font = "600 14px system-ui, sans-serif";
      this.scene?.draw(pen);
    });
  }
}
