/**
 * The page's element with this id.
 * @template {Element} [Kind=HTMLElement]
 * @param {string} id
 * @param {new () => Kind} [kind]
 * @returns {Kind}
 */
export function element(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof (kind ?? HTMLElement))) throw new TypeError(`The page has no usable #${id}.`);
  return /** @type {Kind} */ (/** @type {Element} */ (found));
}

/** The form control with this name. @param {string} name */
export function control(name) {
  return /** @type {HTMLInputElement} */ (document.querySelector(`[name="${name}"]`));
}

/** Unchanged text is left alone, which spares layout and screen readers. @param {string} id @param {string} text */
export function setText(id, text) {
  const target = element(id);
  if (target.textContent !== text) target.textContent = text;
}

/** @param {string} tag @param {string} text */
export function create(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** Give an element the colour of a voice, or of none. @param {HTMLElement} target @param {number} [voice] */
export function setVoice(target, voice) {
  target.dataset.voice = String(voice ?? "");
}

/** @param {string} id @param {number} share from 0 to 1 */
export function fillBar(id, share) {
  element(id).style.transform = `scaleX(${clamp(share, 0, 1)})`;
}

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}
