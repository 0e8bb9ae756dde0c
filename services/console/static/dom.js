// The only way that pages are built: text becomes text nodes, never markup.

/** Attributes named on… are listeners. Attributes and children that are null, undefined or false are left out. */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value === true ? '' : value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

const isPresent = (value) => value != null && value !== false;

export const button = (label, onclick, attributes) => el('button', { type: 'button', onclick, ...attributes }, label);

export const field = (label, control) => el('label', { class: 'field' }, el('span', {}, label), control);

/** Options are [value, label] pairs. */
export function select(name, options, chosen, onchange = () => {}) {
  const control = el('select', { name, onchange: () => onchange(control.value) });
  return setOptions(control, options, chosen);
}

export const setOptions = (control, options, chosen) =>
  fill(control, options.map(([value, label]) => el('option', { value, selected: value === chosen }, label)));

/** The page handles the form itself, so that nothing typed into it can end up in a URL. */
export function form(attributes, submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(new FormData(event.target, event.submitter));
  };
  return el('form', { ...attributes, onsubmit }, children);
}

/** For our own sentences, in which backticks mark code. */
export const prose = (text) => text.split('`').map((part, i) => (i % 2 ? el('code', {}, part) : part));

export const card = (attributes, title, description, tools, ...body) =>
  el('section', { 'aria-label': title, ...attributes, class: `card ${attributes.class ?? ''}` },
    el('header', {}, el('h2', {}, title), el('div', { class: 'tools' }, tools), el('p', {}, prose(description))),
    body);

/** Returns the dialog, which removes itself when it is closed. */
export function openDialog(title, ...body) {
  const dialog = el('dialog', { 'aria-label': title, onclose: () => dialog.remove() },
    el('header', {}, el('h2', {}, title), button('Close', () => dialog.close())),
    body);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
