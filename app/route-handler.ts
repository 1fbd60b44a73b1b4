export type RouteHandler = (
  request: Request,
  context: { params: Promise<{ id?: string } | undefined> },
) => Promise<Response>;
