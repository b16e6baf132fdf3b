/** Applies what `edits()` reported to a plain value, as a user who keeps a copy would. Returns the new value. */
export function applyEdits(value, edits) {
  const root = { value: structuredClone(value) };
  const read = (holder, key) => (holder instanceof Map ? holder.get(key) : holder[key]);
  for (const edit of edits) {
    const path = ['value', ...edit.path];
    const key = path.pop();
    const holder = path.reduce(read, root);
    const old = read(holder, key);
    const write = (fresh) => (holder instanceof Map ? holder.set(key, fresh) : Reflect.set(holder, key, fresh));
    if (edit.kind === 'replace') write(edit.value);
    else if (edit.kind === 'delete') holder.delete(key);
    else if (edit.kind === 'splice') old.splice(edit.index, edit.removeCount, ...edit.items);
    else write(old instanceof Uint8Array ? new Uint8Array([...old, ...edit.value]) : old.concat(edit.value));
  }
  return root.value;
}
