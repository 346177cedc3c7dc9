// Every page works without this. It adds a few conveniences.

// A sign-in link carries its token after the #, which no server or log ever sees.
function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  const field = document.querySelector("input[name=token]");
  if (token && field) {
    field.value = token;
    history.replaceState(null, "", location.pathname + location.search);
  }
}
takeToken();
addEventListener("hashchange", takeToken);

// A setting is shown only while one of the choices that it depends on is made.
for (const box of document.querySelectorAll("[data-applies-if]")) {
  const { elements } = box.closest("form");
  const conditions = Object.entries(JSON.parse(box.dataset.appliesIf));
  for (const [name] of conditions) {
    elements[name].addEventListener("change", () => {
      box.hidden = !conditions.some(([choice, values]) => values.includes(elements[choice].value));
    });
  }
}

for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}
