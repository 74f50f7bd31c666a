// Fills in each run's result after the page is shown, and again whenever its record has changed.

const PATIENCE_MS = 15000;
let isBusy = false;

async function showResult(card) {
  const { result: source, revision } = card.dataset;
  const result = card.querySelector(".result");
  if (!result || result.dataset.shown === revision) return;
  try {
    const response = await fetch(new URL(source, location.origin), { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!response.ok) throw new Error(`the dashboard answered ${response.status}`);
    const fresh = await response.text();
    if (fresh !== result.text) result.innerHTML = result.text = fresh;
    result.dataset.shown = revision;
  } catch (error) {
    // An old bound must not pass for the present one.
    result.text = null;
    result.textContent = `Its result is not known: ${error.message}`;
  }
}

// One at a time, so that the page's own refresh never waits behind them.
async function showResults() {
  if (isBusy) return;
  isBusy = true;
  for (const card of document.querySelectorAll("[data-result]")) await showResult(card);
  isBusy = false;
}

document.addEventListener("refreshed", showResults);
showResults();
