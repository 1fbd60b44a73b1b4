export function servicePath(id: string): string {
  return `/service/${encodeURIComponent(id)}`;
}

export function incidentPath(id: number): string {
  return `/incidents/${id}`;
}
