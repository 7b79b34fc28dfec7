// @ts-check
// A double click acts once: its second click reaches no button, not even one that the first has brought up.

const ALWAYS = ".stop, #abort";

addEventListener("click", (event) => {
  const button = event.target instanceof Element && event.target.closest("button");
  if (event.detail < 2 || !button || button.matches(ALWAYS)) return;
  event.preventDefault();
  event.stopPropagation();
}, { capture: true });
