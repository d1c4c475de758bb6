"use strict";
// Only the stretch in view is drawn, so an hour costs no more than a sentence. Text is never set as HTML.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const audio = byId("audio");
const peaks = Uint8Array.from(atob(data.peaks), (character) => character.charCodeAt(0));
const NARROWEST = 0.5, WIDEST = 60, WIDEST_WITH_PHONES = 15, LEAD = 0.3; // seconds
const WAVE = "#4a7fae", FLAG = "#8a2a9b";

const itemOf = new Map();
document.querySelectorAll("#text p > span").forEach((element, at) => {
  data.items[at].element = element;
  itemOf.set(element, data.items[at]);
  paint(element, data.items[at]);
});
const items = data.items.slice().sort((one, other) => one.start - other.start);
const words = items.filter((item) => !item.flag);
const flags = items.filter((item) => item.flag);
const doubts = words.filter((word) => word.confidence < data.doubtful);
const hasPhones = words.some((word) => word.phones.length);

const view = { start: 0, seconds: Math.min(hasPhones ? 3 : 6, data.seconds) };
let position = 0; // where there is no audio
let stopAt = Infinity;
let current = null; // the word that is outlined
let visited = null; // what a key or a click last went to, and from where
let frame = 0;
let overviewPicture = null;

function now() {
  return audio ? audio.currentTime : position;
}

function clock(time, digits) {
  const seconds = (time % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return `${Math.floor(time / 60)}:${seconds}`;
}

function shade(confidence) {
  const doubt = 1 - Math.min(1, Math.max(0, confidence));
  return `hsl(${45 - 35 * doubt} 100% ${100 - 35 * doubt ** 0.7}%)`;
}

function paint(element, item) {
  if (item.confidence !== undefined) element.style.backgroundColor = shade(item.confidence);
}

function describe(item) {
  const confidence = item.confidence === undefined ? "" : `, confidence ${item.confidence.toFixed(2)}`;
  return `${item.text}  (${item.start.toFixed(3)} to ${item.end.toFixed(3)} s${confidence})`;
}

function cleared(canvas) {
  const scale = window.devicePixelRatio, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = Math.max(1, width * scale);
  canvas.height = height * scale;
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  return { pen, width, height };
}

function drawWave({ pen, width, height }, start, seconds) {
  pen.fillStyle = WAVE;
  const step = (seconds * data.peaksASecond) / width;
  for (let x = 0; x < width; x++) {
    const first = Math.floor(start * data.peaksASecond + x * step);
    const last = Math.min(peaks.length, Math.max(first + 1, Math.floor(first + step)));
    let peak = 0;
    for (let at = first; at < last; at++) peak = Math.max(peak, peaks[at]);
    const size = Math.max(1, (height * peak) / 255);
    pen.fillRect(x, (height - size) / 2, 1, size);
  }
}

function drawSpans({ pen, width, height }, spans, start, seconds, colour) {
  pen.fillStyle = colour;
  for (const span of spans) {
    const size = Math.max(2, (width * (span.end - span.start)) / seconds);
    pen.fillRect((width * (span.start - start)) / seconds, 0, size, height);
  }
}

function drawOverview() {
  const canvas = byId("overview"), sheet = cleared(canvas);
  if (overviewPicture?.width === canvas.width) {
    sheet.pen.putImageData(overviewPicture, 0, 0);
  } else {
    sheet.pen.globalAlpha = 0.55;
    drawWave(sheet, 0, data.seconds);
    drawSpans(sheet, flags, 0, data.seconds, FLAG);
    sheet.pen.globalAlpha = 1;
    overviewPicture = sheet.pen.getImageData(0, 0, canvas.width, canvas.height);
  }
  drawSpans(sheet, [{ start: view.start, end: view.start + view.seconds }], 0, data.seconds, "#1d232938");
}

function drawTimes({ pen, width }) {
  const step = [0.1, 0.5, 1, 5, 10].find((seconds) => view.seconds / seconds <= 10);
  pen.fillStyle = "#56606b";
  pen.font = "11px system-ui, sans-serif";
  for (let tick = Math.ceil(view.start / step); tick * step < view.start + view.seconds; tick++) {
    const x = (width * (tick * step - view.start)) / view.seconds;
    pen.fillRect(x, 0, 1, 6);
    pen.fillText(clock(tick * step, step < 1 ? 1 : 0), x + 3, 11);
  }
}

function lane(kind, spans, name) {
  const row = document.createElement("div");
  row.className = `lane ${kind}`;
  if (name) row.appendChild(document.createElement("bdi")).textContent = name;
  for (const item of spans) {
    const box = row.appendChild(document.createElement("span"));
    const start = Math.max(item.start, view.start), end = Math.min(item.end, view.start + view.seconds);
    box.textContent = item.text;
    box.title = describe(item);
    box.className = item.flag ? "flag" : "";
    box.style.left = `${(100 * (start - view.start)) / view.seconds}%`;
    box.style.width = `${(100 * (end - start)) / view.seconds}%`;
    box.onclick = (event) => playFrom(item, event.shiftKey);
    paint(box, item);
  }
  return row;
}

function draw() {
  const inView = (item) => item.end >= view.start && item.start <= view.start + view.seconds;
  const shown = words.filter(inView), flagged = flags.filter(inView), sheet = cleared(byId("waveform"));
  drawSpans(sheet, flagged, view.start, view.seconds, `${FLAG}22`);
  drawWave(sheet, view.start, view.seconds);
  drawTimes(sheet);
  const lanes = data.voices.flatMap((name, voice) => {
    const own = shown.filter((word) => word.voice === voice);
    if (!own.length && data.voices.length > 2) return [];
    const phones = view.seconds > WIDEST_WITH_PHONES ? [] : own.flatMap((word) => word.phones).filter(inView);
    return [lane("words", own, name), ...(hasPhones ? [lane("phones", phones)] : [])];
  });
  byId("lanes").replaceChildren(...lanes, ...(flags.length ? [lane("flags", flagged)] : []));
  document.body.style.setProperty("--panel", `${byId("panel").offsetHeight}px`);
  drawOverview();
  placePlayhead();
}

function placePlayhead() {
  byId("playhead").style.left = `${(100 * (now() - view.start)) / view.seconds}%`;
}

function showFrom(start) {
  view.start = Math.max(0, Math.min(start, data.seconds - view.seconds));
  draw();
}

function zoom(factor) {
  view.seconds = Math.min(Math.max(view.seconds * factor, NARROWEST), WIDEST, data.seconds);
  showFrom(now() - view.seconds / 2);
}

function outline(item) {
  if (item === current) return;
  const top = current?.element.getBoundingClientRect().top ?? 0;
  current?.element.classList.remove("current");
  current = item;
  item?.element.classList.add("current");
  // The text follows the sound, unless the reader has scrolled away.
  if (top >= 0 && top < window.innerHeight) item?.element.scrollIntoView({ block: "nearest" });
}

function follow() {
  const time = now();
  if (time >= stopAt) {
    audio.pause();
    stopAt = Infinity;
  }
  const isOutside = time < view.start || time > view.start + view.seconds;
  if (isOutside) showFrom(time - view.seconds / 10);
  else placePlayhead();
  const isSaid = (word) => word.start <= time + 0.002 && time + 0.002 < word.end;
  if (!current || !isSaid(current)) outline(words.find(isSaid) ?? current);
  cancelAnimationFrame(frame);
  if (audio && !audio.paused) frame = requestAnimationFrame(follow);
}

function seek(time) {
  position = Math.max(0, Math.min(time, data.seconds));
  stopAt = Infinity;
  visited = null;
  if (audio) audio.currentTime = position;
  follow();
}

function play() {
  audio?.play().catch((error) => {
    if (error.name !== "AbortError") byId("status").textContent = `The audio cannot be played: ${error.message}`;
  });
}

function playFrom(item, alone = false, lead = 0) {
  seek(item.start - lead);
  visited = item;
  if (item.element) outline(item);
  if (alone && audio) stopAt = item.end + lead;
  byId("status").textContent = describe(item);
  play();
}

// Goes to the next or the previous of a list, round its ends.
function step(list, direction, alone, lead = 0) {
  if (!list.length) return;
  const isNear = list.includes(visited) && now() <= visited.end + lead + 1 && now() >= visited.start - lead - 0.01;
  const ahead = list.findIndex((item) => item.start >= now());
  const from = isNear ? list.indexOf(visited) : (ahead < 0 ? list.length : ahead) - (direction > 0 ? 1 : 0);
  const at = (from + direction + list.length) % list.length, item = list[at];
  if (lead) showFrom(item.start - view.seconds / 3);
  playFrom(item, alone, lead);
  item.element.scrollIntoView({ block: lead ? "center" : "nearest" });
  if (lead) byId("status").textContent = `${at + 1} of ${list.length}. ${describe(item)}`;
}

const toCheck = flags.length ? flags : doubts;
const KEYS = {
  " ": () => (audio?.paused ? play() : audio?.pause()),
  n: () => step(toCheck, 1, true, LEAD),
  p: () => step(toCheck, -1, true, LEAD),
  d: () => step(doubts, 1, true, LEAD),
  arrowright: () => step(words, 1, true),
  arrowleft: () => step(words, -1, true),
  "+": () => zoom(0.5),
  "=": () => zoom(0.5),
  "-": () => zoom(2),
};

document.addEventListener("keydown", (event) => {
  const action = KEYS[event.key.toLowerCase()];
  const isNative = event.key === " " && (event.target === audio || event.target.tagName === "BUTTON");
  if (!action || isNative || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
for (const [id, key] of [["next-flag", "n"], ["next-doubt", "d"], ["zoom-in", "+"], ["zoom-out", "-"]]) {
  byId(id).onclick = (event) => {
    if (event.detail) byId(id).blur(); // after a click, Space must play and not press it again
    KEYS[key]();
  };
}
byId("text").onclick = (event) => {
  const item = itemOf.get(event.target.closest("span"));
  if (item) playFrom(item, event.shiftKey);
};
byId("text").onmouseover = (event) => {
  if (itemOf.has(event.target)) event.target.title = describe(itemOf.get(event.target));
};
byId("overview").onclick = (event) => seek((data.seconds * event.offsetX) / event.target.clientWidth);
byId("waveform").onclick = (event) => {
  seek(view.start + (view.seconds * event.offsetX) / event.target.clientWidth);
  play();
};
byId("detail").addEventListener("wheel", (event) => {
  if (Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
  event.preventDefault();
  showFrom(view.start + (view.seconds * event.deltaX) / byId("detail").clientWidth);
});
for (const name of ["play", "seeked", "timeupdate"]) audio?.addEventListener(name, follow);
window.addEventListener("resize", draw);
byId("scale").style.background = `linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(shade)})`;
draw();
