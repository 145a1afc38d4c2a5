"""Systems as users write them: expressions, block diagrams, networks, fault trees and stored signatures."""
