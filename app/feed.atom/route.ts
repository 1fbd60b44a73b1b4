import { documentRoute } from '@/app/document-route';

export const GET = documentRoute('atomFeed');
