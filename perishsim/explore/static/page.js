// A knob is a slider and a box. Shiny reads the box, and waits for a pause in its changes.
document.addEventListener("input", ({ target }) => {
  const knob = target.closest(".knob");
  if (!knob) return;
  const [slider, box] = knob.querySelectorAll("input");
  if (target === slider) {
    box.value = slider.value;
    box.dispatchEvent(new Event("input", { bubbles: true }));
  } else if (box.value !== "") {
    slider.value = box.value;
  }
});

// A chosen or dropped file is sent as its name and content. See uploads.py.
document.addEventListener("change", ({ target }) => {
  const file = target.dataset.upload && target.files[0];
  if (!file) return;
  const send = (content) =>
    Shiny.setInputValue(target.dataset.upload, { name: file.name, content }, { priority: "event" });
  target.closest(".upload").querySelector("button")?.removeAttribute("hidden");
  if (file.size > Number(target.dataset.limit)) return send(null);
  const reader = new FileReader();
  reader.onloadend = () => send(reader.error ? "?" : (reader.result.split(";base64,")[1] ?? ""));
  reader.readAsDataURL(file);
});

// A browser sees no change when a file is chosen again, though it may have been corrected since.
document.addEventListener("click", ({ target }) => {
  if (!target.dataset.upload) return;
  const before = new DataTransfer();
  for (const file of target.files) before.items.add(file);
  target.value = "";
  target.oncancel = () => (target.files = before.files);
});

document.addEventListener("click", ({ target }) => {
  if (!target.matches(".upload button")) return;
  const chooser = target.closest(".upload").querySelector("input");
  Object.assign(chooser, { value: "" }).focus();
  target.hidden = true;
  Shiny.setInputValue(chooser.dataset.upload, null, { priority: "event" });
});

// The table of items goes to the server whole. What was typed is put back when the table is drawn again.
const typedCells = new Map();
const sendItemCells = () => {
  const rows = [...document.querySelectorAll(".items tbody tr")];
  Shiny.setInputValue("item_cells", rows.map((row) => [...row.querySelectorAll("input")].map((cell) => cell.value.trim())));
};
document.addEventListener("input", ({ target }) => {
  if (!target.closest(".items")) return;
  typedCells.set(target.getAttribute("aria-label"), target.value);
  sendItemCells();
});
// Tab alone would pass through every cell.
document.addEventListener("keydown", ({ key, target }) => {
  if (key === "Escape" && target.closest(".items")) document.querySelector("[data-upload=items_file]").focus();
});
document.addEventListener("DOMContentLoaded", () => {
  new MutationObserver(() => {
    for (const cell of document.querySelectorAll(".items input")) {
      cell.value = typedCells.get(cell.getAttribute("aria-label")) ?? cell.value;
    }
    sendItemCells();
  }).observe(document.getElementById("item_table"), { childList: true });

  // A file that could not be read usually needs a correction.
  const status = document.getElementById("reading_status");
  new MutationObserver(() => {
    if (status.querySelector(".problem")) document.getElementById("corrections").open = true;
  }).observe(status, { childList: true });
});
