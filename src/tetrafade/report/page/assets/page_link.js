// Ties the level trace, the route's map (if there is one) and the table of holes together.
function link(level, map) {
  const holes = CHARTS[level.dataset.chart].holes;
  const along = map ? unpack(map.chart.along) : [];
  const cursor = level.parentNode.querySelector(".cursor");
  // The area within the axes, which plotly offers in no other way.
  const plotArea = () => level.querySelector(".nsewdrag").getBoundingClientRect();

  function nearest(distance) {
    let [low, high] = [0, along.length - 1];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (along[middle] < distance) low = middle;
      else high = middle;
    }
    return distance - along[low] < along[high] - distance ? low : high;
  }

  function markTrace(distance) {
    const [[low, high], area, frame] = [level.layout.xaxis.range, plotArea(), level.getBoundingClientRect()];
    cursor.hidden = !(distance >= low && distance <= high);
    Object.assign(cursor.style, {
      left: `${area.left - frame.left + (area.width * (distance - low)) / (high - low) - 1}px`,
      top: `${area.top - frame.top}px`, height: `${area.height}px`,
    });
  }

  function distanceAt(event) {
    const [[low, high], area] = [level.layout.xaxis.range, plotArea()];
    const share = (event.clientX - area.left) / area.width;
    return share >= 0 && share <= 1 && event.clientY <= area.bottom ? low + share * (high - low) : undefined;
  }

  function mark(distance) {
    markTrace(distance);
    map?.pin(distance === undefined ? undefined : nearest(distance));
  }

  async function goTo({ start, end }) {
    const margin = Math.max(end - start, (level.layout.xaxis.title.text.endsWith("(km)") ? 0.3 : 30));
    await Plotly.relayout(level, { "xaxis.range": [start - margin, end + margin] });
    if (map) {
      const near = [nearest(start - margin), nearest(end + margin) + 1];
      map.show(map.places.slice(...near).filter(Boolean));
    }
    mark((start + end) / 2);
  }

  level.addEventListener("pointermove", (event) => mark(distanceAt(event)));
  level.addEventListener("mouseleave", () => mark(undefined));
  level.on("plotly_click", ({ event }) => {
    const distance = distanceAt(event);
    const hole = holes.find(({ start, end }) => distance >= start && distance <= end);
    if (hole) goTo(hole);
  });
  document.querySelectorAll("#holes tbody tr").forEach((row, i) => row.addEventListener("click", () => {
    (document.querySelector(".beside") ?? level).scrollIntoView();
    goTo(holes[i]);
  }));
  if (!map) return;
  map.on = {
    item: (i) => mark(along[i]),
    hole: ({ start, end }) => mark((start + end) / 2),
    holeTapped: goTo,
  };
  const whole = [...level.layout.xaxis.range];
  map.find(".whole").addEventListener("click", () => Plotly.relayout(level, { "xaxis.range": [...whole] }));
}
