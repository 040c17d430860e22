import math
from dataclasses import dataclass, replace
from .criterion import Criterion
from .information import *
@dataclass(frozen=True)
class Counted(InformationCriterion):
    gamma: float=0.75
    def _cost(self,edges,n,p):
        m=math.comb(p,2); e=min(edges,m//2)
        return edges*math.log(n)+2*self.gamma*(math.lgamma(m+1)-math.lgamma(e+1)-math.lgamma(m-e+1))
class Auto(Criterion): pass
