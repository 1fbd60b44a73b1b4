import type { ReactNode } from 'react';
import { loadScreen } from '@/lib/domain/views/load';
import type { DeclareView } from './screen';
import { Declare } from './view';

export default async function DeclarePage(): Promise<ReactNode> {
  const view = await loadScreen<DeclareView>();
  return <Declare {...view} />;
}
