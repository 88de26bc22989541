// One clock for the maps, their readouts, the changes of plan and a cursor on every chart.

const SNAP_PX = 4; // a click this near the start of a step means that step

const player = document.getElementById("player");
const [playButton, nextButton, slider, clock, speed, truth, unknown, asked] = [
  "play", "next", "time", "clock", "speed", "truth", "unknown", "asked",
].map((id) => document.getElementById(id));
const endHours = Number(player.dataset.end);
const stepHours = Number(player.dataset.stepHours);
const wallClock = JSON.parse(player.dataset.wallClock);
const playSeconds = Math.min(60, Math.max(8, 2.5 * endHours));
const timeOf = (element) => Number(element.dataset.time);
const changeTimes = [...player.querySelectorAll(".marks i")].map(timeOf);
const panels = [...document.querySelectorAll(".panel")].map((element) => ({
  map: new FeederMap(element.querySelector(".map")),
  frozenAt: element.dataset.time && timeOf(element),
  readouts: [...element.querySelectorAll(".readouts dd")],
  changes: [...element.querySelectorAll(".changes > li")],
}));
const cursors = [];
let now = 0;
let playing = false;
let drawing = false;
let stale = false;

/** Both readings are of the minute that has begun, so neither runs ahead of the map. */
function clockText(time) {
  const minute = Math.floor((time + SAME_MOMENT_H) * 60);
  const pastTheHour = Math.floor(Number(player.dataset.startHour) * 60 + minute + 1e-3) % 60;
  const wall = valueAt(wallClock, minute / 60).replace("mm", String(pastTheHour).padStart(2, "0"));
  return `${(minute / 60).toFixed(2)} h · ${wall}`;
}

function showPanel({ map, frozenAt, readouts, changes }, time) {
  readouts.forEach((readout, i) => {
    const text = valueAt(map.data.readouts[i], time);
    if (readout.textContent !== text) readout.textContent = text;
  });
  const latest = changes.findLast((change) => timeOf(change) <= time + SAME_MOMENT_H);
  const before = changes[0]?.parentNode.querySelector(":scope > .current");
  if (latest != before) {
    before?.classList.remove("current");
    latest?.classList.add("current");
    if (latest) latest.parentNode.scrollTop = latest.offsetTop;
  }
  map.asked = Boolean(asked?.checked);
  map.truth = Boolean(truth?.checked);
  return map.show(frozenAt ?? time);
}

/** Says so when the truth adds nothing, or the toggle would seem broken. */
function unknownText(time) {
  if (!truth.checked || panels.length > 1) return "";
  const hidden = panels[0].map.livelyShapes.filter(([, , track]) => valueAt(track, time) === "hidden");
  return `(${hidden.length || "none"} now)`;
}

function showCursor({ plot, cursor }, time) {
  const { xaxis, _size: area } = plot._fullLayout;
  const x = xaxis.l2p(time);
  cursor.hidden = x < -1 || x > area.w + 1;
  cursor.style.cssText = `top: ${area.t}px; height: ${area.h}px; transform: translateX(${area.l + x}px)`;
}

/** Requests that come during a drawing collapse into one, so a slow machine never falls behind. */
async function draw() {
  stale = true;
  if (drawing) return;
  drawing = true;
  while (stale) {
    stale = false;
    const time = now;
    clock.textContent = clockText(time);
    cursors.forEach((cursor) => showCursor(cursor, time));
    if (nextButton) nextButton.disabled = time >= changeTimes.at(-1);
    await Promise.all(panels.map((panel) => showPanel(panel, time)));
    if (truth) unknown.textContent = unknownText(time);
    player.dataset.shown = time;
  }
  drawing = false;
}

function seek(time) {
  now = Math.min(Math.max(time, 0), endHours);
  slider.value = now;
  draw();
}

function setPlaying(on) {
  cancelAnimationFrame(playing);
  playing = false;
  playButton.textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (now >= endHours) seek(0);
  let last = performance.now();
  const tick = () => {
    const seconds = Math.min(performance.now() - last, 250) / 1000; // a hidden tab must not jump
    last = performance.now();
    seek(now + (seconds * speed.value * endHours) / playSeconds);
    if (now < endHours) playing = requestAnimationFrame(tick);
    else setPlaying(false);
  };
  playing = requestAnimationFrame(tick);
}

function jump(time) {
  setPlaying(false);
  seek(time);
}

function addCursor(chart) {
  const plot = chart.querySelector(".plot");
  if (!plot._fullLayout) return chart.addEventListener("drawn", () => addCursor(chart));
  if (!plot._fullLayout.meta?.on_clock) return;
  const cursor = chart.appendChild(document.createElement("div"));
  cursor.className = "cursor";
  cursors.push({ plot, cursor });
  showCursor({ plot, cursor }, now);
  plot.on("plotly_afterplot", () => showCursor({ plot, cursor }, now));
  plot.addEventListener("click", (event) => {
    if (!event.target.classList.contains("nsewdrag")) return;
    const { xaxis } = plot._fullLayout;
    const x = event.clientX - event.target.getBoundingClientRect().left;
    const stepStart = Math.round(xaxis.p2l(x) / stepHours) * stepHours;
    jump(Math.abs(xaxis.l2p(stepStart) - x) <= SNAP_PX ? stepStart : xaxis.p2l(x));
  });
}

async function start() {
  await Promise.all([chartsDrawn, ...panels.map(({ map }) => map.drawn)]);
  document.querySelectorAll(".chart").forEach(addCursor);
  for (const { map, changes } of panels) {
    await map.fit();
    map.plot.on("plotly_relayout", () => map.fit().then(draw));
    for (const change of changes) change.addEventListener("click", () => jump(timeOf(change)));
  }
  playButton.addEventListener("click", () => setPlaying(!playing));
  nextButton?.addEventListener("click", () => jump(changeTimes.find((time) => time > now) ?? now));
  for (const toggle of [truth, asked]) toggle?.addEventListener("change", draw);
  slider.addEventListener("input", () => jump(Number(slider.value)));
  document.addEventListener("keydown", (event) => {
    if (event.code !== "Space" || ![document.body, slider].includes(event.target)) return;
    event.preventDefault();
    setPlaying(!playing);
  });
  seek(Number(slider.value));
}

start();
