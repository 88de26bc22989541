// How symbols give way where a view holds too many. Mirrors restoresim/figures/crowding.py.

const CREWS_NAMED = 6;
const OFF_DUTY = ["resting", "due"];

/** The share of its size at which a family is drawn, or 0 if it is left out. */
function familyScale([, room, least, detail], points) {
  const share = Math.sqrt(room / Math.max(points, room));
  return detail && share < least ? 0 : Math.max(share, least);
}

/** One marker, with their number, for the crews in each square of a grid. */
function grouped(crews, cell) {
  const cells = new Map();
  for (const crew of crews) {
    const key = crew.point.map((units) => Math.floor(units / cell)).join();
    if (!cells.has(key)) cells.set(key, []);
    cells.get(key).push(crew);
  }
  return [...cells.values()].map((group) => {
    if (group.length === 1) return group[0];
    const lines = group.slice(0, CREWS_NAMED).map((crew) => crew.hover);
    if (group.length > lines.length) lines.push(`and ${group.length - lines.length} more`);
    return {
      layer: group.every((crew) => OFF_DUTY.includes(crew.layer)) ? group[0].layer : "crews",
      point: [0, 1].map((axis) => group.reduce((sum, crew) => sum + crew.point[axis], 0) / group.length),
      hover: lines.join("<br>"),
      tag: String(group.length),
    };
  });
}
