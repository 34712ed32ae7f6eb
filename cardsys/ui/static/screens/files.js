// The server refuses too large a file as well. Here it is refused as it is chosen, before any of it is sent.
function checkFiles(event) {
  const field = event.target;
  if (!field.dataset.mostBytes) return;
  // django-unfold would write the file's name into the form's first text field, as its own widget needs.
  event.stopPropagation();
  const names = field.parentNode.querySelector("output");
  names.value = [...field.files].map((file) => file.name).join(", ") || names.defaultValue;
  const bytes = [...field.files].reduce((sum, file) => sum + file.size, 0);
  const isTooMuch = bytes > field.dataset.mostBytes || field.files.length > field.dataset.mostFiles;
  field.setCustomValidity(isTooMuch ? field.dataset.tooMuch : "");
  if (isTooMuch) field.reportValidity();
}

document.addEventListener("change", checkFiles, { capture: true });
