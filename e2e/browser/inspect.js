// Returns what is wrong with the page as it is now shown.
(() => {
  if (!document.styleSheets[0]?.cssRules.length) return [`it has no style sheet, and says: ${document.body.innerText.slice(0, 300)}`];
  const faults = [];
  const name = (element) => element.outerHTML.slice(0, 90);
  const all = (selector) => [...document.querySelectorAll(selector)];

  const { scrollWidth, clientWidth } = document.documentElement;
  if (scrollWidth > clientWidth) faults.push(`it scrolls sideways: ${scrollWidth}px in ${clientWidth}px`);
  if (all("h1").length !== 1) faults.push("it needs exactly one h1");
  if (window.injected) faults.push("a script in someone's text has run");
  for (const element of all("[style], style, script:not([src]), main script, main img")) faults.push(`inline or injected: ${name(element)}`);
  for (const element of all("[id]")) {
    if (document.getElementById(element.id) !== element) faults.push(`a repeated id: ${element.id}`);
  }
  for (const control of all("input:not([type=hidden]), select, textarea")) {
    if (!control.labels.length) faults.push(`no label: ${name(control)}`);
  }
  for (const control of all("a, button, summary")) {
    if (!control.textContent.trim()) faults.push(`no name: ${name(control)}`);
  }

  // Text needs a contrast of 4.5 to meet WCAG 2 AA.
  const channels = (colour) => colour.match(/[\d.]+/g).map(Number);
  const luminance = (colour) => {
    const [red, green, blue] = channels(colour).map((c) => (c / 255 <= 0.04045 ? c / 255 / 12.92 : ((c / 255 + 0.055) / 1.055) ** 2.4));
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
  };
  const backdrop = (element) => {
    const colour = getComputedStyle(element).backgroundColor;
    return channels(colour)[3] === 0 ? backdrop(element.parentElement) : colour;
  };
  for (const element of all("body *")) {
    if (!element.checkVisibility() || ![...element.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim())) continue;
    const [dark, light] = [luminance(getComputedStyle(element).color), luminance(backdrop(element))].sort((a, b) => a - b);
    const contrast = (light + 0.05) / (dark + 0.05);
    if (contrast < 4.5) faults.push(`a contrast of ${contrast.toFixed(2)}: ${name(element)}`);
  }
  return faults;
})();
