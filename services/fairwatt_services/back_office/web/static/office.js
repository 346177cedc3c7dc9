// Every page works without this. It adds two conveniences.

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

for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}
