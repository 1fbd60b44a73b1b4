import { viewRoute } from '@/app/data/view-route';

export const GET = viewRoute((pages, id, query) => pages.service(id, query.get('range') ?? undefined));
