/** Calls the garage's API. A problem response is thrown, with its messages per field as `errors`. */
export async function api(path, method = 'GET', body = undefined) {
  const response = await fetch(`/api/${path}`, {
    method,
    headers: body ? { 'content-type': 'application/json' } : {},
    body: body && JSON.stringify(body),
  });
  if (response.status === 204) return undefined;
  const answer = await response.json();
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.detail ?? answer.title), { errors: answer.errors });
}

/** Every item of a paged list. */
export async function allOf(list, sort) {
  const items = [];
  for (let page = 1; ; page++) {
    const answer = await api(`${list}?sort=${sort}&pageSize=100&page=${page}`);
    items.push(...answer.items);
    if (page >= answer.pageCount) return items;
  }
}
