// Sends a form's order, and shows the rig's answer. Only that answer ever shows an order as done.
"use strict";

document.querySelectorAll("form[data-order]").forEach((form) => {
  const ASK_AGAIN_MS = 500;
  const LISTS = { cells: (value) => [value], column: (value) => value.split("\n").filter((line) => line.trim()) };
  const UNKNOWN = "It is not known whether this was carried out. Look at the test before you give it again.";
  const answer = document.getElementById("answer");
  const token = form.querySelector("[data-token]");

  // The token lasts as long as the tab. It is no cookie, so no other site's request can carry it.
  token.value ||= sessionStorage.getItem("operator's token") ?? "";
  form.elements.by.value ||= localStorage.getItem("operator's name") ?? "";

  class Refusal extends Error {
    constructor(message, printout) {
      super(message);
      this.printout = printout;
    }
  }

  function show(level, headline, message, printout = "") {
    answer.className = `banner ${level}`;
    answer.hidden = false;
    for (const [part, text] of [["strong", headline], [".message", message], [".printout", printout]]) {
      if (answer.querySelector(part).textContent !== text) answer.querySelector(part).textContent = text;
    }
  }

  function encoded(file) {
    return new Promise((resolve, reject) => {
      const reader = new FileReader();
      reader.onload = () => resolve({ name: file.name, base64: reader.result.split("base64,")[1] ?? "" });
      reader.onerror = () => reject(new Refusal(`${file.name} cannot be read. Choose it again.`));
      reader.readAsDataURL(file);
    });
  }

  async function orderOf(button) {
    const order = {};
    for (const [name, value] of new FormData(form, button)) {
      const field = form.elements[name];
      if (field.type === "checkbox") order[name] = true;
      else if (field.type !== "file" && value !== "") order[name] = LISTS[name]?.(value) ?? value;
    }
    for (const field of form.querySelectorAll("[type=file]")) {
      const mb = [...field.files].reduce((sum, file) => sum + file.size, 0) / 1e6;
      if (mb > form.dataset.mostMb) throw new Refusal(`The files have ${Math.ceil(mb)} MB, and ${form.dataset.mostMb} MB is the most.`);
      const files = await Promise.all([...field.files].map(encoded));
      order[field.name] = field.multiple ? files : files[0];
    }
    return order;
  }

  async function send(order) {
    const response = await fetch(new URL(form.getAttribute("action"), location.origin), {
      method: "POST",
      headers: { Authorization: `Bearer ${token.value.trim()}`, "Content-Type": "application/json" },
      body: JSON.stringify(order),
      referrerPolicy: "same-origin", // under the page's own, some browsers name no origin
    });
    if ([401, 403].includes(response.status)) {
      sessionStorage.removeItem("operator's token");
    } else {
      sessionStorage.setItem("operator's token", token.value);
      localStorage.setItem("operator's name", order.by);
    }
    return bodyOf(response);
  }

  async function bodyOf(response) {
    const body = await response.json();
    if (response.ok) return body;
    const isRefused = response.status < 500 && response.status !== 410;
    throw isRefused ? new Refusal(body.detail) : new Error(body.detail, { cause: "rig" });
  }

  async function follow(path) {
    for (;;) {
      // A phone that has slept, or changed its network, asks again.
      const response = await fetch(new URL(path, location.origin)).catch(() => null);
      const progress = response && (await bodyOf(response));
      if (progress?.state === "refused") throw new Refusal(progress.message, progress.printout);
      if (progress?.state === "done") return progress;
      show("", progress ? "Waiting for the rig…" : "No answer from the dashboard", progress?.message ?? UNKNOWN, progress?.printout);
      await new Promise((wake) => setTimeout(wake, ASK_AGAIN_MS));
    }
  }

  async function give(button) {
    const order = await orderOf(button);
    let done = await send(order);
    if (done.progress) done = await follow(done.progress);
    if (order.order === "check") return show("ok", "The check found no fault", done.message, done.printout);
    form.hidden = true;
    if (done.home) Object.assign(answer.querySelector("a"), { href: done.home, hidden: false });
    if (done.dangers?.length) show("danger", "Done, but go to the bench now", [done.message, ...done.dangers].join("\n"));
    else show("ok", "Done", done.message, done.printout);
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.getAttribute("aria-busy") === "true") return;
    form.setAttribute("aria-busy", "true");
    show("", "Waiting for the rig…", "");
    answer.focus();
    try {
      await give(event.submitter);
    } catch (error) {
      if (error instanceof Refusal) show("attention", "Refused", error.message, error.printout);
      else show("danger", "Not confirmed", error.cause === "rig" ? error.message : UNKNOWN);
    }
    // Somebody may open the chamber to mend what was refused, so each try asks anew.
    if (form.elements.confirmed) form.elements.confirmed.checked = false;
    form.setAttribute("aria-busy", "false");
    answer.focus();
    answer.scrollIntoView({ block: "nearest" });
    document.dispatchEvent(new Event("refresh"));
  });
});
