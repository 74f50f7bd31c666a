// A form's two dates are days in the viewer's zone. The link holds instants, which mean the same anywhere.
import { onTheClock, zoneAt } from "/times.js";

const TIMES_OF_DAY = { from_at: "00:00:00.000", to_at: "23:59:59.999" };
const dayOf = (at) => at && onTheClock(Date.parse(at), zoneAt(Date.parse(at))).slice(0, 10);

export function showDay(name, at) {
  for (const input of document.querySelectorAll(`input[data-at][name=${name}]`)) {
    input.dataset.at = at;
    input.value = dayOf(at);
  }
}

export function prepareForms() {
  for (const form of document.querySelectorAll("form.search")) {
    const inputs = form.querySelectorAll("input[data-at]");
    for (const input of inputs) if (input.value === input.defaultValue) showDay(input.name, input.dataset.at);
    form.addEventListener("formdata", ({ formData }) => {
      for (const { name, value, dataset } of inputs) {
        const isAsLinked = value === dayOf(dataset.at);
        if (value) formData.set(name, isAsLinked ? dataset.at : new Date(`${value}T${TIMES_OF_DAY[name]}`).toISOString());
      }
      for (const [name, value] of [...formData]) if (!value) formData.delete(name);
    });
  }
}
